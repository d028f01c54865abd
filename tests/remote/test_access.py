import logging

import grpc
import pytest
import trustme

import asktell as at
from asktell.remote.access import find_token
from asktell.remote.server import SERVICE_NAME, Security, Server
from asktell.v1 import optimizer_pb2 as pb
from tests.support import box

TOKEN = "s3cret-t0ken"


@pytest.fixture
def pem(tmp_path):
    for prefix in ("", "stranger-"):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(tmp_path / f"{prefix}ca.pem")
        for name in ("server", "client"):
            issued = authority.issue_cert("127.0.0.1")
            issued.cert_chain_pems[0].write_to_path(tmp_path / f"{prefix}{name}.pem")
            issued.private_key_pem.write_to_path(tmp_path / f"{prefix}{name}-key.pem")
    return lambda name: tmp_path / f"{name}.pem"


@pytest.mark.parametrize("header", [None, "Bearer wrong", f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", TOKEN])
def test_every_method_refuses_a_missing_or_wrong_token(tmp_path, header, caplog):
    caplog.set_level(logging.DEBUG)
    methods = pb.DESCRIPTOR.services_by_name["OptimizerService"].methods
    with Server(tmp_path, port=0, security=Security(TOKEN)) as server, grpc.insecure_channel(server.address) as channel:
        for method in methods:
            with pytest.raises(grpc.RpcError) as refusal:
                channel.unary_unary(f"/{SERVICE_NAME}/{method.name}")(
                    b"", metadata=header and [("authorization", header)]
                )
            assert refusal.value.code() == grpc.StatusCode.UNAUTHENTICATED
        assert channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == b"\x08\x01"
        assert at.connect(server.address, TOKEN).study_names() == []
        with pytest.raises(at.AccessDenied, match="wrong"):
            at.connect(server.address, "other").study_names()
    assert caplog.text.count("refused") == len(methods) + 1
    assert TOKEN[:-1] not in caplog.text + repr(Security(TOKEN))


def test_a_token_comes_from_a_file_or_the_environment(tmp_path, monkeypatch):
    assert find_token() is None
    monkeypatch.setenv("ASKTELL_TOKEN", "from-env")
    (file := tmp_path / "token").write_text("from-file\r\n", encoding="utf-16")
    assert (find_token(), find_token(token_file=file), find_token("given")) == ("from-env", "from-file", "given")
    monkeypatch.setenv("ASKTELL_TOKEN", "")
    with pytest.raises(at.InvalidInput, match="ASKTELL_TOKEN"):
        find_token()


def test_tls_with_a_token(tmp_path, pem):
    with Server(tmp_path / "d", port=0, security=Security(TOKEN, pem("server"), pem("server-key"))) as server:
        with at.connect(server.address, TOKEN, pem("ca")) as client:
            assert len(client.create_study("s", box()).ask(2)) == 2
        for ca_file in (None, pem("stranger-ca")):
            with pytest.raises(at.ServerUnavailable):
                at.connect(server.address, TOKEN, ca_file, retry_for=0).study_names()


def test_client_certificates(tmp_path, pem):
    def names(who):
        identity = {"cert_file": pem(who), "key_file": pem(f"{who}-key")} if who else {}
        return at.connect(server.address, ca_file=pem("ca"), retry_for=0, **identity).study_names()

    with Server(tmp_path / "d", port=0, security=Security(None, pem("server"), pem("server-key"), pem("ca"))) as server:
        assert names("client") == []
        for who in (None, "stranger-client"):
            with pytest.raises(at.ServerUnavailable):
                names(who)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (("server", None), "together"),
        (("server", "client-key"), "not the unencrypted PEM key"),
        (("server-key", "server-key"), "no certificate"),
        (("absent", "server-key"), "cannot read"),
        ((None, None, "ca"), "need TLS"),
    ],
)
def test_a_mistake_with_certificates_is_named(pem, files, words):
    with pytest.raises(at.InvalidInput, match=words):
        Security(None, *(name and pem(name) for name in files)).credentials()


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "node7", "127.0.0.1.invalid"])
def test_beyond_loopback_needs_tls_and_a_token_or_the_flag(pem, host):
    """The rule alone is tested here: nothing is bound."""
    for security in (Security(), Security(TOKEN), Security(None, pem("server"), pem("server-key"))):
        with pytest.raises(at.InvalidInput, match="--insecure"):
            security.check_host(host)
        for loopback in ("localhost", "127.0.0.2", "[::1]"):
            security.check_host(loopback)
    Security(insecure=True).check_host(host)
    Security(TOKEN, pem("server"), pem("server-key")).check_host(host)


def test_both_ends_apply_that_rule(server, tmp_path, monkeypatch):
    monkeypatch.setattr("asktell.remote.access.is_loopback", lambda host: False)
    with pytest.raises(at.InvalidInput, match="--insecure"):
        Server(tmp_path / "other", port=0)
    with pytest.raises(at.InvalidInput, match="unencrypted"):
        at.connect(server.address, TOKEN)


@pytest.mark.parametrize("address", ["localhost", "localhost:99999", "http://localhost:1", 50051])
def test_a_malformed_address_is_explained(address):
    with pytest.raises(at.InvalidInput, match="HOST:PORT"):
        at.connect(address)
