from domain.accounting.verification import problems
from tests.support.manual import first_column
from yakkan.settings import Settings


def test_the_manual_lists_exactly_the_settings_that_there_are():
    listed = {name for name in first_column("guides/operations.md") if name.startswith("YAKKAN_")}

    assert listed == {f"YAKKAN_{name.upper()}" for name in Settings.model_fields}


def test_the_manual_lists_exactly_the_faults_that_verify_finds():
    assert first_column("guides/backups.md") == {
        c.key for c in vars(problems).values() if isinstance(c, problems.Cause)
    }
