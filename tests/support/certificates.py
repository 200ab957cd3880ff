"""Certificates for servers that the tests start themselves."""

import shutil
import subprocess

from tests.support.programs import missing


def self_signed(folder, name):
    """Return the paths of a certificate for this name, which is its own authority, and its key."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = [shutil.which("openssl") or missing("OpenSSL", "'apt-get install openssl'"), "req"]
    command += ["-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-subj", f"/CN={name}", "-addext", f"subjectAltName=DNS:{name}", "-days", "1"]
    subprocess.run([*command, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key
