"""Opens the runtime and the servers that the settings name."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, contextmanager
from pathlib import Path

from pydantic import SecretStr

from domain.problems import Cause, ErrorCode
from services.core.runtime import Runtime
from services.core.setup import connected
from yakkan.embedded import Servers, default_data_folder, servers
from yakkan.embedded.folder import KEYS
from yakkan.settings import Settings, revealed

NEEDS_URLS = Cause(
    "needs_urls",
    ErrorCode.INVALID_INPUT,
    "Set YAKKAN_DATABASE_URL and YAKKAN_REDIS_URL, or use `yakkan up`, which runs both servers itself.",
    "YAKKAN_DATABASE_URL と YAKKAN_REDIS_URL を設定するか、両サーバーを起動する `yakkan up` "
    "を使ってください。",
)


def urls(settings: Settings) -> tuple[str, str]:
    database, redis = revealed(settings.database_url), revealed(settings.redis_url)
    if not (database and redis):
        raise NEEDS_URLS()
    return database, redis


def connect(
    settings: Settings, size: int = 8, timeout_seconds: int = 0, name: str = "yakkan"
) -> AbstractAsyncContextManager[Runtime]:
    return connected(
        *urls(settings),
        size=size,
        timeout_seconds=timeout_seconds,
        mail=settings.mail,
        stripe=settings.stripe,
        name=name,
        lease_seconds=settings.lease_seconds,
        key_file=settings.key_file,
        provider=settings.provider,
    )


def key_file(settings: Settings) -> Path | None:
    """Returns the key file. Only a data folder's database has one by default, since no other host uses it."""
    if settings.key_file or settings.database_url:
        return settings.key_file
    return (settings.data or default_data_folder()).expanduser().absolute() / KEYS


@contextmanager
def with_servers(
    settings: Settings, report: Callable[[str], None], *, exclusive: bool = False, durable: bool = True
) -> Iterator[tuple[Settings, Servers]]:
    """Starts, or attaches to, whichever servers the settings give no URL for."""
    with servers(
        settings.data or default_data_folder(),
        database_url=revealed(settings.database_url),
        redis_url=revealed(settings.redis_url),
        exclusive=exclusive,
        durable=durable,
        report=report,
    ) as running:
        found = {"database_url": SecretStr(running.database_url), "redis_url": SecretStr(running.redis_url)}
        yield settings.model_copy(update=found | {"key_file": key_file(settings)}), running


def environment(settings: Settings) -> dict[str, str]:
    """Returns the environment for a child process that is to use the same servers."""
    database, redis = urls(settings)
    admin = {"YAKKAN_ADMIN_TOKEN": settings.admin_token.get_secret_value()} if settings.admin_token else {}
    keys = {"YAKKAN_KEY_FILE": str(settings.key_file or "")}
    return {**os.environ, "YAKKAN_DATABASE_URL": database, "YAKKAN_REDIS_URL": redis, **admin, **keys}
