"""Reference documents, all model-written. The thesis's own are under copyright."""

import pandas as pd

_DIGITALIZATION = """
Digitalization is the use of digital technology to change how a company sells, serves and decides.
It begins when paper becomes data. Applications, contracts and invoices are captured in electronic
form, stored in the cloud and shared over a network, so that software can do what clerks once did.
Automation then shortens each process: an algorithm checks the data, prices the service and sends
the answer to the customer within seconds.

Customers notice the change first. They search the internet, compare offers on a website, buy online
and pay with a mobile device. They expect one account across the web portal, the smartphone app and
the call center, open at any hour. A digital platform links these channels and connects the company
with partners, whose applications exchange information with its systems. Social media and online
search become the places where users are found and kept.

Every digital contact leaves data. Connected devices and sensors in cars, homes and factories add
more. With analytics and machine learning, a company can turn these data into personal offers, spot
fraud and predict demand. That requires computing power, modern software, secure databases and
people with digital skills. It also brings duties: computer networks must be defended against cyber
attacks, and the privacy of users must be protected. A digital strategy therefore joins technology,
data and organization, and treats information technology as the core of the business.
"""

_EMPIRICAL = """
To study the effect on performance, a researcher collects the annual reports of a sample of
companies and records which describe a digital agenda. Market value is then regressed on that
indicator, with total assets, leverage, dividends and return on equity as controls. The estimates
are reported by year, with standard errors.
"""

_INSURTECH = """
Young technology companies sell insurance through a mobile app. The customer answers a few questions
online, an algorithm draws further data from public databases, and the policy arrives in electronic
form. A claim is a photograph taken with a smartphone, which software assesses before an automated
payment is made. Sensors in a vehicle or a connected home send data over the internet, so that the
premium can follow behavior. Established insurers respond by building digital platforms of their
own, by moving old computer systems to the cloud and by buying analytics from the newcomers. Agents
do not vanish, but the web portal takes over routine service. The open questions concern privacy,
cyber security and the ownership of the data on which the digital business rests.
"""

_TEXTBOOK = """
A digital information system has four layers. The infrastructure consists of servers, storage and
networks, often rented as cloud computing. The data layer holds databases and the interfaces through
which applications read and write them. The software layer automates the processes of the business,
from the electronic order to the invoice. The top layer faces the user: a website, a mobile app or
an online portal, reached over the internet from any device. Analytics cuts across the layers, since
algorithms learn from the data that each produces. A company that plans its digital transformation
should map each process to these layers, replace outdated technology step by step, and test the
security of every connected computer before the new platform goes into service.
"""

_WHITE_PAPER = """
Executives should treat digital technology as a question of growth and cost, and should act now.
Customers who buy online and use a mobile app are cheaper to serve and more likely to stay.
Automation cuts the expense of routine operations, while data and analytics sharpen pricing and
marketing. Leading companies set a digital strategy at board level, fund it for several years and
measure the results. They redesign the customer journey from the first internet search to the
renewal, hire software engineers, move to a cloud platform and launch products in small pilots. The
rest risk losing the customer to a competitor's website, and with the customer their revenue and
their brand.
"""

_INNOVATION = """
Innovation is the work of turning an idea into something that people use. It may be a new product, a
new service, a better process or another way of earning revenue. Most is gradual: a design
is refined, a material replaced, a step saved. Now and then an invention changes a whole market.

A company manages innovation in stages. It searches for ideas among its customers, its suppliers and
the scientists in its research laboratory. It selects a few, knowing that most will fail. Engineers
build a prototype, run an experiment and learn from a pilot. Development ends with the launch, after
which the company must capture the value, through a patent, a brand or sheer speed. New technology
is one source of discovery, but knowledge of a need matters as much. Creative teams require time, a
budget for novel ventures and managers who tolerate mistakes. Partners and universities widen the
search, and a portfolio of research projects spreads the risk of product development.
"""

_STATEMENTS = """
The analysis of financial statements starts from the balance sheet, the income statement and the
statement of cash flows. The analyst first asks whether the accounting reflects the business: when
revenue is recognized, how inventory and receivables are valued, how depreciation is charged and
whether goodwill is impaired. Earnings that rest on accruals are less durable than earnings backed
by cash. Ratios summarize the result. The operating margin and asset turnover explain the return
on equity, while debt, interest expense and current liabilities show whether the company can meet
its obligations. The notes and the audit report disclose leases, deferred tax and other estimates.
"""

_PENSIONS = """
A pension promises an income from retirement until death. Its cost depends on mortality, which has
fallen for a century, and on the interest earned on contributions. An actuary values the annuity by
weighting each payment with the chance that the retiree, or a survivor, lives to that age. A
guarantee of a minimum bonus, or a right to surrender the contract, adds to the obligation. If
longevity rises faster than assumed, the savings of a lifetime fall short, and either the sponsor
of the plan or the beneficiary bears the difference.
"""

_CATASTROPHES = """
An earthquake, a hurricane or a flood damages many buildings at once, so that property claims do not
average out. An insurer limits its exposure in each coastal zone, keeps a retention and passes the
higher layers to reinsurance under a treaty. The price depends on the frequency of storms, the
severity of the wind and the cost of rebuilding. After a large catastrophe, capacity is scarce and
premiums rise. Building codes and barriers against water reduce the damage, but owners seldom pay
for them unless the price of cover rewards it.
"""


def reference_documents() -> pd.Series:
    """Return nine short, model-written documents to hold reports against.

    They take the roles of the copyrighted papers and books in Fritzsch (2022, Figure 5.3), and
    neither quote nor summarise them. They are spelt as US reports are.

    Returns
    -------
    pandas.Series
        Texts by name. ``"digitalization"`` is the main reference and ``"innovation"`` its rival.
        The four names that begin with ``"digital "`` are other documents on digitalization.
    """
    texts = {
        "digitalization": _DIGITALIZATION + _EMPIRICAL,
        "digital (no empirical part)": _DIGITALIZATION,
        "digital insurers": _INSURTECH,
        "digital textbook": _TEXTBOOK,
        "digital white paper": _WHITE_PAPER,
        "innovation": _INNOVATION,
        "financial statements": _STATEMENTS,
        "pensions": _PENSIONS,
        "catastrophes": _CATASTROPHES,
    }
    return pd.Series({name: text.strip() for name, text in texts.items()}, name="text")
