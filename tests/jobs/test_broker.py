"""A real Redis behind TLS."""

import pytest

from ptt_review.errors import StorageError
from ptt_review.jobs import broker
from ptt_review.services.config import Config
from ptt_review.services.lab import Lab
from tests.support.backends import Redis
from tests.support.certificates import self_signed
from tests.support.programs import free_port


def test_a_broker_must_show_a_trusted_certificate_for_its_own_name(tmp_path):
    certificate, key = self_signed(tmp_path, "localhost")
    port = free_port()
    command = ["redis-server", "--save", "", "--tls-port", str(port), "--tls-auth-clients", "no"]

    def ask(url):
        with Lab(Config(data_dir=tmp_path / "data", broker_url=url)) as lab:
            return broker.worker_answers(lab, "nobody")

    with Redis([*command, "--tls-cert-file", certificate, "--tls-key-file", key]):
        assert ask(f"rediss://localhost:{port}/0?ssl_ca_certs={certificate}") is False
        for url in (
            f"rediss://localhost:{port}/0",
            f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}",
        ):
            with pytest.raises(StorageError, match="certificate is not trusted"):
                ask(url)
