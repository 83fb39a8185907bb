"""Who may reach which field. The tables here are written out, so that a new opening has to be added twice."""

from inspect import iscoroutine
from types import SimpleNamespace

import pytest
import strawberry
from graphql import GraphQLObjectType

from domain.access.rights import Caller, Role
from domain.problems import ErrorCode, Refusal
from schema.kit import field, output
from schema.kit.descriptions_and_rights import finish
from schema.kit.executor import Executor
from schema.root import schema
from tests.support.bank import BY_DEBIT
from tests.support.client import Client, nodes
from tests.support.journeys import haluene_customer, refusal

GRAPH = schema._schema
ROOTS = ("Query", "Mutation", "Subscription")


def names(text):
    return set(text.split())


PUBLIC = names("today sandbox viewer plans plan tariffs quote comparePlans plansLeftOut myPage offers")
PUBLIC |= {"paymentMethods"}
OWN_RECORDS = names(
    """events notice notices usage billSoFar invoice invoices search terminationPreview changePreview contract
    contracts customer customers changeCheck terminationCheck cancelContract changeContract withdrawChange
    terminateContract withdrawTermination setPaymentDetails
    cardProcessor
    stripeSetUp savedCards startCardSetup completeCardSetup updateCustomer compareContractPlans
    returnInvoices
    documents setBillAlert cardPayment paymentMethodPreview billDeliveryPreview"""
)
APPLICATIONS = names("application applications documents withdrawApplication coolOffApplication")
OWN_RECORDS |= APPLICATIONS
SIGNING_IN = names("requestSignIn signIn")
HOUSEHOLD = names("signOut applyForSupply")
WEBHOOKS = names(
    """webhook webhooks delivery createWebhook updateWebhook pauseWebhook resumeWebhook deleteWebhook
    rotateWebhookSecret replayDelivery replayDeliveries"""
)
COMMISSION = names("commissionRules commissionAdjustments commissionStatement commissionStatements")
OPEN_TO_OUTSIDERS = {
    Role.FRONT_END: PUBLIC | SIGNING_IN | names("mintCustomerToken identifyCustomer"),
    Role.GUEST: PUBLIC | SIGNING_IN,
    Role.APPLICANT: PUBLIC | APPLICATIONS | HOUSEHOLD | {"register"},
    Role.CUSTOMER: PUBLIC
    | OWN_RECORDS
    | HOUSEHOLD
    | names("requestEmailChange confirmEmailChange moveHouse moveHousePreview payByCard"),
    Role.PARTNER: PUBLIC
    | OWN_RECORDS
    | WEBHOOKS
    | names("submitApplication amendApplication applicationImport")
    | names("applicationCheck createContract createCustomer")
    | COMMISSION
    | {"recordDocumentDelivery"},
}
ADMINS_ONLY = names(
    """tokens createToken revokeToken mintCustomerToken setPolicy createStaff updateStaff createSignInLink
    eraseCustomer eraseApplication setMyPage createMyPageLink identifyCustomer
    setCollectionAgent setJournalAccount nameTaxCategory
    setApprovalRule setChargeType setCommissionRule setLadder setSlipAgent
    setIssuer setRemitter removeRemitter confirmAssumptions withdrawConfirmations"""
)
STAFF_NOTES = """Customer.history Customer.notes Customer.arrears Customer.arrangements Customer.stepsTaken
    Contract.overrides Contract.paymentHistory Contract.concerns
    Application.filings ApplicationStep.takenBy Contract.gridFilings
    Contract.postings Fact.note Payment.note OneOffCharge.cancelReason Notice.printJob Job.id AuditEntry.id"""


class Unreadable:
    """Stands for a record and for a request: a resolver that is let through fails on it."""

    def __getattr__(self, name):
        raise LookupError(name)


def lets_through(one, role):
    info = SimpleNamespace(context=SimpleNamespace(caller=Caller("tok_1", "見本", role)))
    try:
        result = (one.subscribe or one.resolve)(Unreadable(), info)
    except Refusal as refused:
        return refused.problem.code is not ErrorCode.FORBIDDEN
    except (LookupError, AttributeError, TypeError):
        return True
    if iscoroutine(result):
        result.close()  # it is never awaited
    return True


def reachable(role, *roots):
    types = [GRAPH.type_map[root] for root in roots]
    return {name for kind in types for name, one in kind.fields.items() if lets_through(one, role)}


@pytest.mark.parametrize("role", Role)
def test_every_field_has_a_right_and_refuses_the_roles_without_it(role):
    walked = 0
    for name, kind in GRAPH.type_map.items():
        if isinstance(kind, GraphQLObjectType) and not name.startswith("__"):
            for field_name, one in kind.fields.items():
                assert lets_through(one, role) == (role in one.extensions["right"].roles), (name, field_name)
                walked += 1
    assert walked > 800


@pytest.mark.parametrize("role", OPEN_TO_OUTSIDERS)
def test_an_outsider_reaches_only_what_is_listed(role):
    assert reachable(role, *ROOTS) == OPEN_TO_OUTSIDERS[role]
    for kind, name in (path.split(".") for path in STAFF_NOTES.split()):
        assert name in reachable(Role.VIEWER, kind) - reachable(role, kind)


def test_a_viewer_changes_nothing_and_an_operator_does_not_administer():
    own = "changePassword startSecondFactor confirmSecondFactor renewRecoveryCodes removeSecondFactor"
    assert reachable(Role.VIEWER, "Mutation") == set(own.split())
    assert reachable(Role.ADMIN, *ROOTS) - reachable(Role.OPERATOR, *ROOTS) >= ADMINS_ONLY | WEBHOOKS


def test_every_mutation_takes_an_idempotency_key_but_those_that_change_a_password():
    unkeyed = {name for name, one in GRAPH.mutation_type.fields.items() if "idempotencyKey" not in one.args}
    assert unkeyed == {"updateStaff", "changePassword"}


async def test_a_field_without_a_declared_right_is_refused_even_to_an_admin(monkeypatch):
    monkeypatch.setattr("schema.kit.descriptions_and_rights._docstrings", lambda module: {})

    def worked_out(info: strawberry.Info) -> str:
        return "secret"

    @output(None)
    class Query:
        stored: str | None
        computed: str | None = field(worked_out)

    careless = strawberry.Schema(Query, execution_context_class=Executor)
    finish(careless._schema)
    context = SimpleNamespace(caller=Caller("tok_1", "見本", Role.ADMIN))

    result = await careless.execute("{ stored computed }", None, context, SimpleNamespace(stored="secret"))

    assert result.data == {"stored": None, "computed": None}
    assert [error.original_error.problem.cause.key for error in result.errors] == ["undeclared_right"] * 2


async def test_a_bank_account_is_masked_unless_the_role_needs_it(start):
    yakkan = await start(market=False, worker=False)
    contract = await haluene_customer(yakkan, partner="mihon", cardToken="tok_mihon", **BY_DEBIT)
    customer = (await yakkan.contract(contract, "customer { id }"))["customer"]["id"]
    whole, masked = ["1234567", "tok_mihon"], ["****567", "****"]

    for role, scope, expected in (
        ("ADMIN", {}, whole),
        ("OPERATOR", {}, whole),
        ("VIEWER", {}, masked),
        ("PARTNER", {"partner": "mihon"}, masked),
        ("CUSTOMER", {"customerId": customer}, masked),
    ):
        caller = await yakkan.acting_as(role, **scope)
        found = await caller.contract(contract, "paymentDetails { accountHolder accountNumber cardToken }")
        holder, *rest = found["paymentDetails"].values()
        assert (rest, holder == "****") == (expected, expected is masked), role


async def test_a_token_is_kept_as_a_digest_and_ends_when_it_expires_or_is_revoked(start):
    yakkan = await start(market=False, worker=False)
    brief = await yakkan.acting_as("VIEWER", expiresInSeconds=60)
    lasting = await yakkan.acting_as("OPERATOR")
    valid = "{ tokens(validOnly: true) { edges { node { id role } } } }"
    operator, viewer = nodes(await yakkan.query(valid))
    assert [await one.query("{ sandbox }") for one in (brief, lasting)] == [True, True]
    stored = str(await yakkan.sql("SELECT t::text FROM tokens t UNION ALL SELECT a::text FROM audit a"))
    assert brief.token not in stored
    assert brief.token.encode().hex() not in stored

    await yakkan.sql("UPDATE tokens SET expires_at = expires_at - interval '60 s'")
    assert (viewer["role"], nodes(await yakkan.query(valid))) == ("VIEWER", [operator])
    await yakkan.mutate("revokeToken", tokenId=operator["id"])

    for ended in (brief, lasting):
        assert (await refusal(ended.query("{ sandbox }"))).code == "UNAUTHENTICATED"
    for role, scope in (("PARTNER", {}), ("CUSTOMER", {}), ("ADMIN", {"partner": "mihon"})):
        assert (await refusal(yakkan.acting_as(role, **scope))).cause == "role_and_scope"


async def test_a_front_end_mints_short_tokens_that_cannot_mint_others(start):
    yakkan = await start(market=False, worker=False)
    customer = await yakkan.mutate("createCustomer", "customer { id }", name="見本 太郎")
    server, given = await yakkan.acting_as("FRONT_END"), {"customerId": customer["id"]}

    app = Client(yakkan.http, yakkan.runtime, await server.mutate("mintCustomerToken", "secret", **given))

    assert await app.query("{ viewer { role customer { id } } }") == {
        "role": "CUSTOMER",
        "customer": customer,
    }
    (life,) = await yakkan.sql("SELECT expires_at - created_at FROM tokens WHERE role = 'CUSTOMER'")
    assert life[0].total_seconds() == 900
    assert (await refusal(app.mutate("mintCustomerToken", **given))).code == "FORBIDDEN"
    for seconds in (0, 3_601):
        refused = await refusal(server.mutate("mintCustomerToken", expiresInSeconds=seconds, **given))
        assert refused.field == "expiresInSeconds"
