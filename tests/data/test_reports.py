import gzip
import io

import numpy as np
import pytest
from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject, DictionaryObject, NameObject

from tailbook import InputError, data

SENTENCE = "The café of our firm sells policies to the public and we invest in software. "
TEXT = SENTENCE * 10
PLAIN = TEXT.replace("é", "e")


def pdf(*pages, password=None):
    def dictionary(**names):
        return DictionaryObject({NameObject(f"/{key}"): value for key, value in names.items()})

    writer = PdfWriter()
    font = dictionary(Subtype=NameObject("/Type1"), BaseFont=NameObject("/Helvetica"))
    for text in pages:
        page = writer.add_blank_page(600, 800)
        page[NameObject("/Resources")] = dictionary(Font=dictionary(F1=font))
        stream = DecodedStreamObject()
        stream.set_data(f"BT /F1 9 Tf 20 700 Td ({text}) Tj ET".encode())
        page.replace_contents(stream)
    if password:
        writer.encrypt(password, algorithm="RC4-128")
    buffer = io.BytesIO()
    writer.write(buffer)
    return buffer.getvalue()


def read(folder, files, **options):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return data.read_reports(folder, **options)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("A_2015.txt", PLAIN),
        ("A_2015.txt.gz", gzip.compress(PLAIN.encode())),
        ("A_2015.PDF", pdf(PLAIN)),
        ("A_2015.htm", f"<title>x</title><script>var y</script><p>{PLAIN}</p>"),
        ("A_2015.txt", f"<html><ix:header>hidden</ix:header>{PLAIN}\nbegin 644 a.jpg\nMXY\nend\n"),
        ("A_2015.html", PLAIN.replace("firm ", "f<b>ir</b>m<td>").replace(" we ", "&nbsp;we</p>")),
    ],
    ids=["text", "gzip", "pdf", "html", "filing", "inline tags"],
)
def test_every_format_gives_the_same_words(tmp_path, name, content):
    reports = read(tmp_path, {name: content})
    assert reports["text"].item().split() == PLAIN.split()
    assert reports.attrs["notes"] == ("Read 1 of 1 files.",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_are_detected_and_a_guess_is_named(tmp_path, encoding):
    reports = read(tmp_path, {"A_2015.txt": TEXT.encode(encoding)})
    assert reports["text"].item() == TEXT
    assert ("'A_2015.txt'" in " ".join(reports.attrs["notes"])) == (encoding == "cp1252")


def test_a_declared_or_given_encoding_is_used(tmp_path):
    page = f'<meta charset="iso-8859-2"><p>Łódź {TEXT}'.encode("iso-8859-2")
    assert "Łódź" in read(tmp_path / "a", {"A_2015.html": page})["text"].item()
    files = {"A_2015.txt": TEXT.encode("cp850")}
    assert read(tmp_path / "b", files, encoding="cp850")["text"].item() == TEXT


@pytest.mark.parametrize(
    ("name", "firm"),
    [
        ("ACME_2015.txt", "ACME"),
        ("ACME/2015.txt", "ACME"),
        ("2015/ACME.txt", "ACME"),
        ("ACME/final_2015.txt", "ACME"),
        ("ACME_2015_final (1).txt", "ACME"),
        ("ACME (2015).txt", "ACME"),
        ("annual_report_2015_ACME.txt", "ACME"),
        ("2015-Big Co annual report.txt", "Big Co"),
        ("BRK.B_10-K_FY2015.txt", "BRK.B"),
        ("0000320193_20151231.txt", "0000320193"),
    ],
)
def test_the_path_gives_firm_and_year(tmp_path, name, firm):
    assert read(tmp_path, {name: TEXT})[["firm", "year"]].to_numpy().tolist() == [[firm, 2015]]


UNUSABLE = {
    "empty_2015.txt": (b"", "empty"),
    "mark_2015.txt": (b"\xef\xbb\xbf", "no words"),
    "picture_2015.html": ("<html><img src='scan.png'></html>", "no words"),
    "scan_2015.pdf": (pdf("", "Page 2"), "scan"),
    "locked_2015.pdf": (pdf(PLAIN, password="secret"), "locked"),
    "cut_2015.pdf": (pdf(PLAIN)[:200], "damaged"),
    "login_2015.pdf": ("<html>Please sign in</html>", "no PDF"),
    "noise_2015.txt": (np.random.default_rng(0).bytes(3000), "garbled"),
    "ebcdic_2015.txt": (PLAIN.encode("cp500"), "garbled"),
    "word_2015.docx": (b"PK", "not a .txt"),
    "undated.txt": (TEXT, "one firm and one year"),
    "twice_2014_2015.txt": (TEXT, "one firm and one year"),
    "a_2015.txt": (TEXT, "same firm and year"),
}


def test_every_unusable_file_is_named_with_its_reason(tmp_path):
    files = {"A_2015.html": TEXT, ".DS_Store": b"\0"} | {n: c for n, (c, _) in UNUSABLE.items()}
    with pytest.raises(InputError, match="skip_unreadable") as error:
        read(tmp_path, files)
    reports = data.read_reports(tmp_path, skip_unreadable=True)
    assert reports["file"].tolist() == ["A_2015.html"]
    assert set(reports.attrs["skipped"]) == set(UNUSABLE)
    for name, (_, reason) in UNUSABLE.items():
        assert reason in reports.attrs["skipped"][name]
        assert name in str(error.value)
        assert name in " ".join(reports.attrs["notes"])


def test_doubtful_reports_are_kept_and_named(tmp_path):
    files = {
        "A_2015.pdf": pdf(PLAIN, ""),
        "B_2015.txt": "Digital growth",
        "C_2015.txt": "Das Unternehmen verkauft Versicherungen. " * 40,
        "D_2015.txt": TEXT,
        "E_2015.txt": TEXT.encode().decode("cp1252"),
        "d_2016.txt": TEXT,
    }
    reports = read(tmp_path, files)
    assert reports["firm"].tolist() == list("ABCDDE")
    expected = ["1 of its 2 pages", "only 2 word", "English", "Ã©", "same text as 'D_2015.txt'"]
    for note, words in zip(reports.attrs["notes"][1:], expected, strict=True):
        assert words in note


def test_undated_documents_need_no_year(tmp_path):
    assert list(read(tmp_path, {"innovation.txt": TEXT}, dated=False)) == ["file", "text"]


def test_broken_and_circular_links_do_not_stop_the_reader(tmp_path):
    (tmp_path / "B_2015.txt").symlink_to(tmp_path / "gone")
    (tmp_path / "loop").symlink_to(tmp_path)
    reports = read(tmp_path, {"A_2015.txt": TEXT}, skip_unreadable=True)
    assert (len(reports), list(reports.attrs["skipped"])) == (1, ["B_2015.txt"])


def test_a_missing_or_empty_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a folder"):
        data.read_reports(tmp_path / "none")
    with pytest.raises(InputError, match="no readable"):
        data.read_reports(tmp_path, skip_unreadable=True)
