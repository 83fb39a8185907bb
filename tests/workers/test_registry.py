from domain.jobs.job import StepName
from services.core.steps import step
from workers.steps import STEPS


def test_every_step_has_a_function_of_its_own():
    assert len({STEPS[name] for name in StepName}) == len(StepName)


def test_an_add_on_can_register_a_step(monkeypatch):
    async def own(run): ...

    monkeypatch.setitem(STEPS, "add_on.own", None)

    assert step("add_on.own")(own) == "add_on.own"
    assert STEPS["add_on.own"] is own
