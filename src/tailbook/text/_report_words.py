"""Short word lists for annual reports. All are model-written."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


STOP = _words("""
about above across after again against all almost along already also although always am among an
and another any are around as at be because been before being below between both but by can cannot
could did do does doing done down during each either else etc even ever every few for from further
had has have having he her here hereby herein hers herself him himself his how however ie if ii iii
in into is it its itself iv just least less many may me might more most much must my myself neither
no nor not now of off often on once one only onto or other others otherwise our ours ourselves out
over own per rather same shall she should since so some still such than that the their theirs them
themselves then there thereby therefore thereof thereto these they this those though through
throughout thus to too toward towards under unless until up upon us very via was we well were what
when where whereas whether which while who whom whose why will with within without would yet you
your yours yourself amp nbsp
""")

POSITIVE = _words("""
achieve achieved achievement advances advantage advantages attractive beneficial best better
confident effective efficiencies efficiency efficient enable enabled enhance enhanced excellent
exceptional favorable favourable gain gained gains good great improve improved improvement
improvements improving innovative leadership opportunities opportunity outperformed pleased positive
profitability profitable progress rebound stable strength strengthen strengthened strong stronger
succeed success successful successfully superior valuable
""")

NEGATIVE = _words("""
adverse adversely bankruptcy breach breaches challenging concern concerns crisis damage damages
decline declined declines declining default defaults deficit delay delays deteriorated deterioration
difficult difficulties disappointing dispute disruption disruptions downgrade downturn fail failed
failure failures fraud harm impaired impairment impairments inability lawsuit lawsuits litigation
lose loss losses negative negatively penalties poor recession restructuring shortfall unable
unfavorable unfavourable violation weak weakened weakness worse writedown
""")

# The subjects of the simulated reports, each with its commonest words first.
THEMES = {
    "digital": """digital data technology online mobile platform internet software analytics web
        automation cloud computer electronic network app algorithm device sensor portal cyber
        website connected smartphone""",
    "innovation": """innovation product development research idea design patent launch experiment
        prototype invention laboratory creative knowledge discovery scientist novel venture pilot
        engineer""",
    "accounting": """statement balance sheet cash flow earnings revenue expense accounting asset
        liability equity ratio depreciation accrual goodwill audit margin inventory receivable""",
    "investment": """bond portfolio yield security maturity duration treasury coupon spread issuer
        municipal mortgage rating unrealized dividend allocation grade corporate""",
    "pensions": """pension retirement annuity mortality longevity saving lifetime survivor
        contribution retiree bonus guarantee surrender beneficiary age actuary death""",
    "catastrophe": """catastrophe earthquake hurricane flood storm property building coastal wind
        wildfire reinsurance treaty layer retention zone severity rebuild""",
    "motor": """automobile driver vehicle collision repair accident road injury mileage theft fleet
        truck garage traffic bodily passenger""",
    "health": """health medical hospital patient care physician pharmacy drug member clinic dental
        treatment disability wellness nurse enrollment""",
    "regulation": """regulation state commissioner statutory solvency compliance license authority
        federal rule examination approval filing legislation supervisor requirement""",
    "distribution": """agent broker commission branch sale office adviser recruit territory
        independent wholesale franchise advertising brand referral training""",
    "reserving": """reserve estimate unpaid incurred adjustment asbestos settlement prior
        assumption pattern ultimate casualty workers compensation case tail""",
    "governance": """board director executive committee shareholder vote officer meeting election
        salary option award chairman proxy nominee charter""",
    "funding": """debt note loan facility covenant borrow lender principal repay senior revolving
        collateral leverage refinance bank subordinated""",
    "tax": """tax deferred allowance deduction jurisdiction carryforward exempt taxable refund
        foreign currency exchange translation subsidiary overseas""",
}
COMMON = """company insurance year business customer financial risk policy premium claim market
    result management service value cost increase operation include report"""
