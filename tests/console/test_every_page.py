"""Rules for all pages, which are found from the registered routes."""

import asyncio
import re
import tomllib
from collections import Counter
from importlib.resources import files
from urllib.parse import urlsplit

from graphql import GraphQLEnumType, get_named_type

from console.app import routes
from console.kit.labels import sections
from console.kit.routes import ROUTES
from schema.root import schema
from tests.console.portfolio import NAME, small_portfolio
from tests.support.console import hidden_fields, signed_in
from tests.support.phones import violations

IN_ORDER = [route for route in routes() if route in ROUTES]
NOT_PAGES = re.compile(r"/console/(download/|language/|\{rest)")
PAGES = [route for route in IN_ORDER if "GET" in route.methods and not NOT_PAGES.match(route.path)]
ONE_S_OWN = {"/console/sign-in", "/console/sign-out", "/console/password", "/console/enter/{secret}"}
ONE_S_OWN |= {route.path for route in IN_ORDER if re.match("/console/(second-factor|sign-in/)", route.path)}
CHANGING = [route for route in IN_ORDER if "POST" in route.methods and route.path not in ONE_S_OWN]
LISTS_TOO = ("/console/imports", "/console/tariffs")
FORMS = [route for route in CHANGING if route.path not in LISTS_TOO]
FOR_ADMINS = ("/console/staff", "/console/tokens", "/console/webhooks")
QUERIES = {"/console/exceptions/{id}/reopen": "?state=FIXED"} | dict.fromkeys(
    (f"/console/exceptions/{step}" for step in ("release", "exclude", "fixed")), "?id=exc_1"
)
"""For pages that are reached by a form rather than a link."""

WIDTHS = (1280, 768, 390)

LOOK = """() => ({
    links: [...document.links].map((link) => link.pathname + link.search),
    tabs: [...document.querySelectorAll(".tabs a:not([aria-current])")]
        .map((link) => link.pathname + link.search),
    posts: [...document.forms].filter((form) => form.method === "post" && form.querySelector("button"))
        .map((form) => new URL(form.getAttribute("action") ?? "", location).pathname),
    scripts: document.scripts.length,
    text: document.body.textContent,
})"""
OVERFLOWS = """() => {
    dispatchEvent(new Event("resize"));
    return [document.documentElement, ...document.querySelectorAll(".card > div, .figures")]
        .some((box) => box.scrollWidth > box.clientWidth + 1);
}"""
NOT_SELECTED = """async (link) => {
    const reply = await fetch(link);
    if (!reply.ok) return [`status ${reply.status}`];
    const main = new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main");
    const asked = (address) => new URL(address, location).searchParams;
    const isShown = ([name, value]) => {
        const controls = [...main.querySelectorAll(`[name="${name}"]`)];
        if (controls.length)
            return controls.some((one) => (one.type === "checkbox" ? one.checked : one.value === value));
        const valueOf = (tab) => asked(tab.getAttribute("href")).get(name);
        const tabs = [...main.querySelectorAll("nav:not(.pager) a")];
        return !tabs.some(valueOf) || tabs.some((tab) => tab.ariaCurrent && valueOf(tab) === value);
    };
    return [...asked(link)].filter((one) => one[0] !== "next" && !isShown(one)).map(([name]) => name);
}"""
"""Returns the parts of a link's query that its page has a field or tabs for, but does not show as chosen."""


def route_of(address):
    return next((route for route in IN_ORDER if route.path_regex.match(urlsplit(address).path)), None)


async def look(page, address, with_axe=False):
    """Opens a page at one end of WIDTHS and leaves it at the other, so axe sees both layouts in turn."""
    reply = await page.goto(address)
    faults = [] if reply.status == 200 else [f"status {reply.status}"]
    for width in WIDTHS if page.viewport_size["width"] == WIDTHS[0] else WIDTHS[::-1]:
        if width != page.viewport_size["width"]:
            await page.set_viewport_size({"width": width, "height": 800})
        if await page.evaluate(OVERFLOWS):
            faults.append(f"scrolls sideways at {width}")
    return await page.evaluate(LOOK) | {"faults": faults + (await violations(page) if with_axe else [])}


async def unselected(page, links):
    """Follows one link of each kind: links that differ only in their ids, days or sums are alike."""
    kinds = {
        (route_of(link).path, re.sub(r"next=[^&]*&?|\d+", "", urlsplit(link).query)): link
        for link in links
        if route_of(link) in PAGES
    }
    chosen = [link for (_, query), link in kinds.items() if query]
    assert len(chosen) > 30
    return [
        (link, f"{name} is not selected")
        for link in chosen
        for name in await page.evaluate(NOT_SELECTED, link)
    ]


async def crawl(page, wanted, parts, with_axe=False):
    """Opens one page of each route: by a link to it where there is one, else with the portfolio's ids."""
    waiting, links, seen = list(wanted), {}, {}
    while waiting:
        route = min(
            waiting, key=lambda one: ("{" in one.path and one.path not in links, "POST" in one.methods)
        )
        waiting.remove(route)
        filled = parts.get(route.path) or re.sub(
            r"([\w-]+)/\{\w+\}",
            lambda part: f"{part[1]}/{parts.get(part[1], 'not-in-the-portfolio')}",
            route.path,
        )
        address = links.get(route.path, filled) if route.path not in QUERIES else filled + QUERIES[route.path]
        seen[address] = await look(page, address, with_axe)
        for link in seen[address]["links"]:
            if target := route_of(link):
                links.setdefault(target.path, link)
    return seen


async def test_every_page_opens_cleanly_and_a_viewer_is_offered_no_change(yakkan, browse):
    parts = await small_portfolio(yakkan)
    to_read = [route for route in PAGES if route not in FORMS and not route.path.startswith(FOR_ADMINS)]

    async def with_tabs(page):
        seen = await crawl(page, to_read, parts)
        for address in [address for address in seen if route_of(address).path == "/console/contracts/{id}"]:
            seen |= {tab: await look(page, tab, with_axe=True) for tab in seen[address]["tabs"]}
        return seen

    admin, viewer = await browse(yakkan, "ADMIN", "ja-JP"), await browse(yakkan, "VIEWER")
    by_admin, by_viewer = await asyncio.gather(crawl(admin, PAGES, parts, with_axe=True), with_tabs(viewer))

    seen = [*by_admin.items(), *by_viewer.items()]
    faults = [(address, fault) for address, page in seen for fault in page["faults"]]
    faults += await unselected(admin, [link for _, page in seen for link in page["links"]])
    faults += [(address, "has another script") for address, page in seen if page["scripts"] != 2]
    faults += {
        (link, "leads nowhere")
        for _, page in seen
        for link in page["links"]
        if route_of(link) is IN_ORDER[-1]
    }
    faults += {
        (address, f"offers a viewer {target}")
        for address, page in by_viewer.items()
        for target in page["links"] + page["posts"]
        if route_of(target) in (CHANGING if target in page["posts"] else FORMS)
        or target.startswith(FOR_ADMINS)
    }
    assert not faults, "\n".join(map(str, faults))
    assert any(NAME in page["text"] for page in by_viewer.values())


async def test_every_form_refuses_a_viewer(yakkan):
    desk = await signed_in(yakkan, "VIEWER")
    token = hidden_fields(await desk.get("/password"))
    entries = await yakkan.sql("SELECT count(*) FROM audit")

    answers = {}
    for route in CHANGING:
        page = await desk.http.post(re.sub(r"\{\w+\}", "x_1", route.path), data=token)
        answers[route.path] = (page.status_code, "current session" in page.text)

    assert len(answers) > 50
    assert {path: answer for path, answer in answers.items() if answer != (403, False)} == {}
    assert await yakkan.sql("SELECT count(*) FROM audit") == entries


def test_an_enum_that_has_labels_has_one_for_each_value():
    enums = {
        name: kind for name, kind in schema._schema.type_map.items() if isinstance(kind, GraphQLEnumType)
    }
    labelled = enums.keys() & sections().keys()

    assert len(labelled) > 10
    assert {
        (name, value) for name in labelled for value in enums[name].values if value not in sections()[name]
    } == set()


def test_no_section_of_labels_hides_another():
    texts = [path.read_text("utf-8") for path in (files("console") / "labels").iterdir()]
    counted = Counter(section for text in texts for section in tomllib.loads(text))

    assert [section for section, count in counted.items() if count > 1] == []


def test_every_mutation_has_a_name_in_the_audit_trail():
    actions = {re.sub("[A-Z]", r"_\g<0>", name).lower() for name in schema._schema.mutation_type.fields}

    assert actions - sections()["AuditAction"].keys() == set()


def test_every_input_of_a_mutation_has_a_name_in_the_audit_trail():
    def names(kind):
        for name, field in getattr(get_named_type(kind), "fields", {}).items():
            yield re.sub("[A-Z]", r"_\g<0>", name).lower()
            yield from names(field.type)

    mutations = schema._schema.mutation_type.fields.values()
    inputs = {name for one in mutations for given in one.args.values() for name in names(given.type)}

    assert inputs - sections()["AuditField"].keys() - sections()["Figure"].keys() == set()
