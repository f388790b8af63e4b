"""Tokens and certificates, from arguments, files and the environment."""

import codecs
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from ratewise._errors import InvalidArgumentError

FilePath = str | os.PathLike[str]

_YES = ("1", "true", "t", "yes", "y", "on")
_NO = ("", "0", "false", "f", "no", "n", "off")


@dataclass(frozen=True)
class Credentials:
    """What a client proves and checks, as plain values that can go to another process."""

    token: str | None = field(default=None, repr=False)
    tls: bool = False
    authority: bytes | None = None
    certificate: bytes | None = None
    key: bytes | None = field(default=None, repr=False)


def load_credentials(
    token: str | None,
    tls: bool,
    ca_file: FilePath | None,
    cert_file: FilePath | None,
    key_file: FilePath | None,
) -> Credentials:
    if (cert_file is None) != (key_file is None):
        raise InvalidArgumentError("cert_file and key_file must be given together")
    authority = read_authority("ca_file", ca_file) if ca_file else None
    certificate = key = None
    if cert_file and key_file:
        certificate, key = read_key_pair("cert_file", cert_file, "key_file", key_file)
    return Credentials(
        token=find_token() if token is None else _checked_token("token", token),
        tls=bool(tls or authority or certificate),
        authority=authority,
        certificate=certificate,
        key=key,
    )


def tls_from_environment(
    tls: bool | None,
    ca_file: FilePath | None,
    cert_file: FilePath | None,
    key_file: FilePath | None,
) -> tuple[bool, FilePath | None, FilePath | None, FilePath | None]:
    """Fill in what was not given from the variables that the commands read."""
    word = os.environ.get("RATEWISE_TLS", "").strip().lower()
    if word not in (*_YES, *_NO):
        raise InvalidArgumentError(f"RATEWISE_TLS must be true or false, not {word!r}")
    if not ca_file and (ca_file := os.environ.get("RATEWISE_CA_FILE") or None):
        read_authority("RATEWISE_CA_FILE", ca_file)
    if not (cert_file or key_file):
        cert_file = os.environ.get("RATEWISE_CERT_FILE") or None
        key_file = os.environ.get("RATEWISE_KEY_FILE") or None
        if cert_file and key_file:
            read_key_pair("RATEWISE_CERT_FILE", cert_file, "RATEWISE_KEY_FILE", key_file)
        elif cert_file or key_file:
            raise InvalidArgumentError("set both RATEWISE_CERT_FILE and RATEWISE_KEY_FILE, or none")
    return bool(tls) or word in _YES, ca_file, cert_file, key_file


def find_token(file: FilePath | None = None) -> str | None:
    """Take the token from `file`, RATEWISE_TOKEN_FILE or RATEWISE_TOKEN, in that order."""
    if file := file or os.environ.get("RATEWISE_TOKEN_FILE"):
        content = _read("the token file", file)
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # From PowerShell
        text = content.decode("utf-16" if wide else "utf-8-sig", "replace")
        return _checked_token(f"the token in {file}", text)
    token = os.environ.get("RATEWISE_TOKEN")
    return _checked_token("RATEWISE_TOKEN", token) if token else None


def read_authority(label: str, file: FilePath) -> bytes:
    """Read a PEM file of certificate authorities. gRPC would only log that it is unusable."""
    content = _read(label, file)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(file)
    except ssl.SSLError:
        raise InvalidArgumentError(f"{label} {file} holds no PEM certificate") from None
    return content


def read_key_pair(
    cert_label: str, cert_file: FilePath, key_label: str, key_file: FilePath
) -> tuple[bytes, bytes]:
    """Read a PEM certificate and its key, having checked that they belong together."""
    pair = _read(cert_label, cert_file), _read(key_label, key_file)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(cert_file, key_file, password="")
    except ssl.SSLError:
        raise InvalidArgumentError(
            f"{cert_label} {cert_file} and {key_label} {key_file} must be a PEM certificate and"
            " its own unencrypted key"
        ) from None
    return pair


def _read(label: str, file: FilePath) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        raise InvalidArgumentError(f"cannot read {label} {file}: {error.strerror}") from None


def _checked_token(label: str, text: str) -> str:
    token = text.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InvalidArgumentError(f"{label} must be one line of printable ASCII, and not empty")
    return token
