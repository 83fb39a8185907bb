"""Chooses the card processor: Stripe if there is a key, or else the sample one in a sandbox."""

from contextlib import AbstractAsyncContextManager, nullcontext

from domain.collection.cards import NOT_SAMPLE, CardProcessor, SampleCard
from services.collection.processors import stripe_gateway
from services.collection.processors.protocol import Processor
from services.collection.processors.sample import SampleProcessor
from services.core.runtime import Runtime


def in_use(runtime: Runtime) -> CardProcessor | None:
    if runtime.stripe:
        return CardProcessor.STRIPE
    return CardProcessor.SAMPLE if runtime.sandbox else None


def require(runtime: Runtime) -> None:
    if in_use(runtime) is not CardProcessor.SAMPLE:
        stripe_gateway.required(runtime.stripe)


def connect(runtime: Runtime, entered: SampleCard | None = None) -> AbstractAsyncContextManager[Processor]:
    """`entered` is the card that the sample processor finds in a form."""
    if in_use(runtime) is CardProcessor.SAMPLE:
        return nullcontext(SampleProcessor(entered or SampleCard.PAYS))
    if entered:
        raise NOT_SAMPLE(field="sample_card")
    return stripe_gateway.connect(runtime.stripe)
