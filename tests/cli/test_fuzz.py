"""Whatever a file holds, the reader gives columns or one line."""

import traceback

import numpy as np

from jaxcop.cli.reader import Request, read_table
from tests.cli.test_reader import ROWS, SURVEY, long_file, workbook

SEEDS = [
    b"a,b\n1234.5,2\n-3,4e1\n.25,7\n",
    b'Title\n\n"day";"a";"b"\r\n31.01.2020;1.234,5;2\r\n01.02.2020;(3);40%\r\nTotal;1;2\r\n',
    "# a b\n1 2\n3 NA\n4 5\n".encode("utf-16"),
    b"year,id,a,b\n1990,1,2.5,3\n1991,2,1,9\n1992,3,7,4\n",
    SURVEY.encode(),
    long_file(),
    workbook(ROWS),
]
PIECES = [
    *(bytes([byte]) for byte in b',;\t|"\n\r #.-e%\0\xff'),
    b"1e999",
    b"9" * 400,
    b"sep=",
    b"NA",
]
REQUESTS = [
    Request(),
    Request(allow_missing=True, header=True),
    Request(header=False, decimal=","),
    Request(returns=True, with_dates=True),
    Request(columns=["2", "a"], fewest_columns=1),
    Request(design={"weights": "1", "censored": ["4"]}),
]


def damaged(generator):
    raw = SEEDS[generator.integers(len(SEEDS))]
    for _ in range(generator.integers(1, 6)):
        at, lost = generator.integers(len(raw) + 1), generator.choice([0, 0, 1, 5, 10**6])
        raw = raw[:at] + PIECES[generator.integers(len(PIECES))] + raw[at + lost :]
    return raw


def is_raised_on_purpose(error):
    origin = traceback.extract_tb(error.__traceback__)[-1]
    return "jaxcop" in origin.filename and origin.line.startswith("raise ValueError")


def test_a_damaged_file_gives_columns_or_a_message_of_the_readers_own():
    generator, faults = np.random.default_rng(300), {}
    for _ in range(300):
        raw, request = damaged(generator), REQUESTS[generator.integers(len(REQUESTS))]
        try:
            read_table(raw, request)
        except Exception as error:
            if not is_raised_on_purpose(error):
                faults[repr(error)] = raw[:200], request
    assert not faults
