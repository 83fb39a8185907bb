"""The console's home page and its search, on a large portfolio against a small one."""

import re
import time
from contextlib import closing
from statistics import median

import httpx

from bench import month, portfolio
from bench.portfolio import FIRST_MONTH
from bench.report import figure
from bench.system import System, running

SMALL = 1_000
TURNS = 30
EMAIL = "mihon@example.com"
PAGES = {
    "home page": "/console/",
    "search, a common name": "/console/search?q=佐藤",
    "search, a phone number": "/console/search?q=090-0000-0777",
    "search, a supply point": f"/console/search?q={portfolio.supply_point(777)}",
    "search, a variant kanji": "/console/search?q=髙橋",
    "search, a phone number with +81": "/console/search?q=%2B81 90 0000 0777",
    "search, a phone number's last digits": "/console/search?q=000777",
    "search, a supply point's last digits": f"/console/search?q={portfolio.supply_point(777)[-7:]}",
    "search, a mail address": f"/console/search?q={EMAIL}",
    "search, a town": "/console/search?q=例示町",
    "search, a house": "/console/search?q=例示町1-777 見本荘",
    "search, no match": "/console/search?q=該当なし",
}


def signed_in(system: System) -> httpx.Client:
    given = 'login: "bench", name: "見本", role: OPERATOR, password: "mihon-password"'
    member = system.query(f"mutation {{ createStaff(input: {{{given}}}) {{ staffMember {{ id }} }} }}")
    link = system.query(
        "mutation($id: ID!) { createSignInLink(input: {staffId: $id}) { secret } }", **member["staffMember"]
    )
    browser = httpx.Client(base_url=system.http.base_url, trust_env=False)
    page = browser.get(f"/console/enter/{link['secret']}")
    browser.post(page.url, data={"csrf": re.findall(r'name="csrf" value="(\w+)"', page.text)[0]})
    return browser


def milliseconds(browser: httpx.Client, path: str) -> float:
    started = time.perf_counter()
    if (reply := browser.get(path, follow_redirects=True)).is_error or "sign-in" in reply.url.path:
        raise RuntimeError(f"{path} answered {reply.status_code} at {reply.url.path}")
    return 1000 * (time.perf_counter() - started)


def measure(system: System) -> None:
    """After the first bill run. The two systems take turns, so that both meet the same conditions."""
    with running() as small:
        month.move_in(small, SMALL)
        month.load_usage(small, SMALL, FIRST_MONTH)
        month.bill(small, SMALL, FIRST_MONTH)
        for each in (small, system):
            given = f'customerId: "cu_777", email: "{EMAIL}"'
            each.query(f"mutation {{ updateCustomer(input: {{{given}}}) {{ customer {{ id }} }} }}")
        with closing(signed_in(small)) as on_small, closing(signed_in(system)) as on_large:
            for name, path in PAGES.items():
                turns = [(milliseconds(on_small, path), milliseconds(on_large, path)) for _ in range(TURNS)]
                few, many = map(median, zip(*turns, strict=True))
                figure(f"console, {name}", f"{many:.1f} ms", f"{many / few:.2f} of its cost at {SMALL:,}")
