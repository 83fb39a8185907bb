"""Every query and mutation is given ordinary and extreme values, mixed at random, and taken back."""

from random import Random

from graphql import (
    get_named_type,
    get_nullable_type,
    is_enum_type,
    is_input_object_type,
    is_leaf_type,
    is_list_type,
    is_non_null_type,
)

from resolvers.core.admission import Gate
from resolvers.core.mutations import rehearsal_context
from schema.root import execute, schema
from tests.support.bank import BY_DEBIT
from tests.support.journeys import DECEMBER, HALUENE, haluene_customer

ROUNDS = 4
BY_NAME = {
    "contractId": "ct_1",
    "customerId": "cu_1",
    "invoiceId": "inv_1",
    "paymentId": "pay_1",
    "jobId": "job_1",
    "plan": HALUENE,
    "retailer": "haluene",
    "periodStart": "2024-12-08",
}
ORDINARY_AND_EXTREME = {
    "ID": ("x_1", ""),
    "String": ("abc", "", "%{x}\\", "あ" * 3_000),
    "Boolean": (False, True),
    "Int": (5, 0, -1, 2**31 - 1, -(2**31)),
    "Decimal": ("30", "0", "-1", "999999", "9" * 15, "0.000000000001"),
    "Date": ("2024-12-19", "1950-01-01", "2099-12-31"),
    "Month": ("2024-12", "1950-01", "2099-12"),
    "DateTime": ("2024-12-01T00:00:00Z", "2099-12-31T23:59:59-23:00"),
}


def value_for(name, kind, random):
    kind = get_nullable_type(kind)
    if is_list_type(kind):
        return [value_for(name, kind.of_type, random) for _ in range(random.randrange(3))]
    if is_enum_type(kind):
        return random.choice(list(kind.values))
    if is_input_object_type(kind):
        return values_for(kind.fields, random)
    ordinary, *extremes = ORDINARY_AND_EXTREME[kind.name]
    return random.choice(extremes) if random.random() < 0.3 else BY_NAME.get(name, ordinary)


def values_for(inputs, random):
    return {
        name: value_for(name, one.type, random)
        for name, one in inputs.items()
        if is_non_null_type(one.type) or random.random() < 0.25
    }


def document(operation, name, field):
    kind = get_named_type(field.type)
    parts = () if is_leaf_type(kind) else kind.fields
    wanted = "{ errors { code } }" if "errors" in parts else "{ totalCount }" if "totalCount" in parts else ""
    wanted = wanted or ("{ __typename }" if parts else "")
    declared = " ".join(f"${argument}: {one.type}" for argument, one in field.args.items())
    passed = " ".join(f"{argument}: ${argument}" for argument in field.args)
    return f"{operation}({declared}) {{ {name}({passed}) {wanted} }}"


async def test_no_input_ends_in_an_internal_error(yakkan):
    await yakkan.bill(await haluene_customer(yakkan, **BY_DEBIT), *DECEMBER, 300)
    await yakkan.pay("ct_1", 100)
    admin = await Gate(yakkan.runtime, "secret", 1).admit("Bearer secret", "en", "")
    random, accepted = Random(1), set()

    for operation in ("query", "mutation"):
        for name, field in schema._schema.type_map[operation.title()].fields.items():
            for _ in range(ROUNDS if field.args else 0):
                given = values_for(field.args, random)
                async with rehearsal_context(admin) as context:
                    reply = await execute(context, document(operation, name, field), given)
                assert "INTERNAL" not in [e["extensions"]["code"] for e in reply.get("errors", ())], (
                    name,
                    given,
                )
                if reply == {"data": {name: {"errors": []}}}:
                    accepted.add(name)

    assert len(accepted) >= 8  # so the values do get past the first checks
