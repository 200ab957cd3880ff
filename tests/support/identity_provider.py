"""A real OpenID Connect provider on loopback, npm's oidc-provider, and ways to sign in at it.

with IdentityProvider(tmp_path, site.url) as provider:
    configure_sign_in(site_lab, **provider.settings)  # or Server(environment=provider.environment)
    provider.sign_in(tab, "ada", roles=["reviewer"])
"""

import json
import shutil
import ssl
from pathlib import Path

import httpx2

from ptt_review.services.sign_in_config import SignInConfig
from tests.support.certificates import self_signed
from tests.support.programs import PATIENCE_S, free_port, launch, missing, wait_for

BUTTON = "Sign in with your hospital account"

_SCRIPT = Path(__file__).with_name("identity-provider.js")
_CALLBACK = "/api/v1/sign-in/callback"


def configure_sign_in(lab, **settings):
    """Replace the sign-in settings of a lab, which may be running."""
    lab.config = lab.config.model_copy(update={"sign_in": SignInConfig(**settings)})


def person(name, *, subject=None, faults=None, only_on_request=False, **claims):
    """Describe somebody for the provider's login page.

    ``faults`` replaces claims of the ID token, and its ``wrong_key`` spoils the signature. With
    ``only_on_request``, the claims are given by the userinfo endpoint and not in the ID token.
    """
    return json.dumps(
        {
            "subject": subject or f"id-of-{name}",
            "claims": {"preferred_username": name} | claims,
            "faults": faults or {},
            "only_on_request": only_on_request,
        }
    )


class IdentityProvider:
    """The provider of one site. It is at "localhost", so to a browser it is another site."""

    def __init__(self, folder, site_url, *, tls=False):
        self.url = f"{'https' if tls else 'http'}://localhost:{free_port()}"
        self.settings = {"issuer": self.url, "client_id": "ptt", "client_secret": "s3cr:t+/%"}
        self._tls = self_signed(folder, "localhost") if tls else None
        self.ca_file = self._tls and self._tls[0]
        self._site_url, self._log = site_url, folder / "identity-provider.log"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def environment(self):
        """The variables that make a `Server` use this provider."""
        return {f"PTT_REVIEW_SIGN_IN__{k.upper()}": v for k, v in self.settings.items()}

    def start(self):
        node = shutil.which("node") or missing("Node.js", "install version 26")
        if not (_SCRIPT.parents[2] / "node_modules" / "oidc-provider").exists():
            missing("oidc-provider", "'npm ci'")
        client = {name: self.settings[name] for name in ("client_id", "client_secret")}
        client["redirect_uris"] = [self._site_url + _CALLBACK]
        options = json.dumps({"issuer": self.url, "client": client, "tls": self._tls}, default=str)
        self._process = launch([node, _SCRIPT, options], self._log)

        def is_listening():
            log = self._log.read_text(encoding="utf-8")
            assert self._process.poll() is None, log
            return "is listening" in log

        wait_for(is_listening, "the identity provider to start")

    def stop(self):
        self._process.kill()
        self._process.wait()

    def sign_in(self, tab, name, *, address="/", **claims):
        """Open a page in a tab that is signed out, and sign in as a `person`."""
        tab.expected_hosts.append(f"{self.url}/")
        tab.goto(address)
        tab.get_by_role("link", name=BUTTON).click()
        self.log_in(tab, name, **claims)

    def log_in(self, window, name, **claims):
        """Fill in the provider's login page, which a window is showing."""
        window.get_by_label("Person").fill(person(name, **claims))
        window.get_by_role("button", name="Log in").click()

    def answer_to(self, address, name, **claims):
        """Log in without a browser. Return the address to which the provider sends it back."""
        trusted = ssl.create_default_context(cafile=self.ca_file)
        with httpx2.Client(base_url=self.url, verify=trusted, timeout=PATIENCE_S) as browser:
            login_page = browser.get(address).headers["location"]
            answer = browser.post(login_page, data={"login": person(name, **claims)})
            return browser.get(answer.headers["location"]).headers["location"]
