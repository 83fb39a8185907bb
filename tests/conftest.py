pytest_plugins = [
    "tests.support.servers",
    "tests.support.systems",
    "tests.support.kept_database",
    "tests.support.browser",
]
