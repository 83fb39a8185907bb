import errno
import io

import pytest

from domain.problems import Refusal
from formats.backups import new_identity, reading, writing
from formats.keys import KeyFile
from services.jobs.backups import back_up
from tests.support.bank import flags
from tests.support.commands import commands
from tests.support.databases import empty_database
from tests.webhooks.receivers import FakeNetwork, deliver, subscribe
from tests.webhooks.test_delivering import happen, verifies


async def test_secrets_are_encrypted_rotated_and_recovered_from_a_lost_key(start, tmp_path, monkeypatch):
    yakkan, file, fake = await start(key_file=None), tmp_path / "keys", FakeNetwork()
    run, contract = commands(yakkan, tmp_path, monkeypatch), await yakkan.sign_up()
    hook, secret = await subscribe(yakkan)

    async def delivered():
        fake.requests.clear()
        await happen(yakkan, contract)
        await yakkan.sql("UPDATE webhooks SET leased_until = NULL")
        await deliver(yakkan, fake)
        return [verifies(secret, request) for request in fake.requests]

    assert "not encrypted" in await run("key check")
    monkeypatch.setenv("YAKKAN_KEY_FILE", str(file))
    yakkan.runtime.keys = KeyFile(file)
    assert await delivered() == [True]
    for _ in range(2):
        await run("key rotate")
    assert file.stat().st_mode & 0o777 == 0o600
    assert "whsec_" not in str(await yakkan.sql("SELECT webhooks::text FROM webhooks"))
    newest, oldest = file.read_text().split()
    file.write_text(f"{newest}\r\n", encoding="utf-8-sig")
    assert await delivered() == [True]

    file.write_text(oldest)
    assert await delivered() == []
    assert f"the secrets of {hook} cannot be decrypted" in await run("key check", code=1)
    assert await flags(yakkan) == {"webhook_cannot_sign": 1}
    secret = await yakkan.mutate("rotateWebhookSecret", "secret", webhookId=hook)
    assert await delivered() == [True, True]
    assert await flags(yakkan) == {}


@pytest.mark.parametrize("text", ["", "not a key"])
def test_a_damaged_key_file_is_named_and_never_overwritten(tmp_path, text):
    (file := tmp_path / "keys").write_text(text)
    with pytest.raises(Refusal, match=str(file)):
        KeyFile(file).add()
    assert file.read_text() == text


async def test_an_encrypted_backup_opens_with_any_of_its_keys_and_with_no_other(
    yakkan, test_servers, tmp_path, monkeypatch
):
    hook, _ = await subscribe(yakkan)
    run, saved = commands(yakkan, tmp_path, monkeypatch), tmp_path / "saved"
    public = [await run(f"key for-backups {name}") for name in ("one", "two")]
    new_identity(tmp_path / "other")
    with pytest.raises(Refusal, match="starts with age1"):
        await back_up(yakkan.runtime.database, saved, encrypt_to=["age1x"])
    await run(f"backup saved --encrypt-to {public[0]} --encrypt-to {public[1]}")
    assert b"invoices.tsv" not in saved.read_bytes()
    (tmp_path / "cut").write_bytes(saved.read_bytes()[:-1])

    def cause(name, identity):
        with (
            pytest.raises(Refusal) as caught,
            reading(tmp_path / name, 9_999, identity and tmp_path / identity),
        ):
            pass
        return caught.value.problem.cause.key

    assert [cause("saved", None), cause("saved", "other")] == ["locked_backup"] * 2
    assert cause("cut", "one") == "damaged_backup"
    async with empty_database(test_servers) as url:
        monkeypatch.setenv("YAKKAN_DATABASE_URL", url)
        said = await run("restore saved --identity two")
    assert "The books are sound" in said
    assert f"the secrets of {hook} cannot be decrypted" in said


def test_an_encrypted_backup_that_does_not_fit_its_disk_is_not_kept(tmp_path, monkeypatch):
    class Full(io.FileIO):
        def write(self, data):
            if self.tell() + len(data) > 250:
                raise OSError(errno.ENOSPC, "No space left")
            return super().write(data)

    public = new_identity(tmp_path / "key")
    monkeypatch.setattr("os.fdopen", Full)
    with pytest.raises(OSError, match="No space"), writing(tmp_path / "saved", [public]) as backup:
        backup.new_table("empty").close()
    assert [path.name for path in tmp_path.iterdir()] == ["key"]
