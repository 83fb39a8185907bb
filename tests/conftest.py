import gc

pytest_plugins = [
    "tests.support.servers",
    "tests.support.wakeups",
    "tests.support.shortcuts",
    "tests.support.systems",
    "tests.support.kept_database",
    "tests.support.browser",
    "tests.support.mail_server",
]

# The schema and the tariffs are many long-lived objects, which each full collection walks again.
gc.set_threshold(50_000, 20, 20)
