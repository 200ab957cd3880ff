"""The server's side of Celery: waking workers on other machines.

A message says only "look at the queue". It names no job and no patient, and one that is lost or
delivered twice does no harm, so the broker needs neither a disk nor a backup.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import parse_qsl, urlencode

lazy from kombu.exceptions import KombuError

from ptt_review.errors import InputError, StorageError
from ptt_review.services.lab import Lab
from ptt_review.services.queueing.lease import count_ready

WAKE_TASK = "ptt_review.wake"

_MOST_WAITING_MESSAGES = 100
_TIMEOUT_S = 5

logger = logging.getLogger(__name__)


class CeleryWorkers:
    """Keeps one message in the broker for each ready job. It keeps no record of what it sent."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._celery = make_celery(lab)
        self._away = False

    def tend(self) -> None:
        if not (wanted := min(count_ready(self._lab), _MOST_WAITING_MESSAGES)):
            return
        try:
            with _connected(self._celery) as connection:
                queue = self._celery.amqp.queues[self._celery.conf.task_default_queue]
                waiting = queue(connection.default_channel).queue_declare().message_count
                for _ in range(wanted - waiting):
                    self._celery.send_task(WAKE_TASK, connection=connection)
        except StorageError as error:
            if not self._away:
                logger.warning("%s Jobs wait until the broker is available again.", error)
            self._away = True
        else:
            self._away = False

    def stop(self) -> None:
        self._celery.close()


def make_celery(lab: Lab) -> Any:
    """The Celery application of a lab. Labs that share a broker use separate queues."""
    url = lab.config.broker_url
    if url is None:
        raise InputError(
            "Separate workers need a broker. Set PTT_REVIEW_BROKER_URL, here and for the server, "
            "as in redis://:password@host:6379/0. Without it, 'serve' runs the jobs itself."
        )
    try:
        from celery import Celery
    except ModuleNotFoundError as error:
        raise InputError(
            "A broker needs Celery. Install ptt-review with its 'cluster' extra."
        ) from error
    celery = Celery("ptt_review", broker=_verified(url.get_secret_value()), set_as_current=False)
    celery.conf.update(
        task_default_queue=f"ptt-review-{lab.id}",
        control_exchange=f"ptt-review-{lab.id}",
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "socket_connect_timeout": _TIMEOUT_S,
            "socket_timeout": _TIMEOUT_S,
            "socket_keepalive": True,
        },
    )
    return celery


def node_name(name: str) -> str:
    """Return Celery's node name for a worker."""
    return f"ptt-review@{name}"


def worker_answers(lab: Lab, name: str) -> bool:
    """Whether a worker replies through the broker."""
    with make_celery(lab) as celery, _connected(celery) as connection:
        return bool(celery.control.ping([node_name(name)], _TIMEOUT_S, connection=connection))


def _verified(url: str) -> str:
    """Make a TLS connection verify the certificate, which Celery does not do by default."""
    if not url.startswith("rediss://"):
        return url
    address, _, query = url.partition("?")
    checks = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
    return f"{address}?{urlencode(checks | dict(parse_qsl(query)))}"


@contextmanager
def _connected(celery: Any) -> Iterator[Any]:

    with celery.connection_for_write(transport_options={"max_retries": 0}) as connection:
        try:
            yield connection
        except (KombuError, *connection.connection_errors, *connection.channel_errors) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise StorageError(
                    "The broker's certificate is not trusted, or is for another name. Specify its "
                    "certificate authority by adding ?ssl_ca_certs=/path/ca.pem to "
                    "PTT_REVIEW_BROKER_URL.",
                    code="broker_untrusted",
                ) from error
            raise StorageError(
                "The broker does not answer. Check that Redis is running, and check "
                "PTT_REVIEW_BROKER_URL.",
                code="broker_unavailable",
            ) from error
