"""Reads PDFs back, with poppler."""

import shutil
import subprocess
import unicodedata

import pytest

needs_poppler = pytest.mark.skipif(
    not shutil.which("pdftotext"), reason="the PDF's text was not checked: install poppler-utils"
)


def pages_of(pdf):
    """Each page's text, without spaces."""
    text = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True, check=True).stdout
    return ["".join(unicodedata.normalize("NFKC", page).split()) for page in text.decode().split("\f")[:-1]]


def missing(pdf, *wanted):
    text = "".join(pages_of(pdf))
    return [words for words in wanted if "".join(words.split()) not in text]
