"""A company's gateway on loopback: TLS from a private CA, and a login, before a real server."""

import asyncio
import ssl
import threading
from base64 import b64encode
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from cohortcast.workflow.core.locations import HOST

USER, PASSWORD = "me", "hunter2"
_LOGIN = b64encode(f"{USER}:{PASSWORD}".encode())
_REFUSAL = b"HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


def make_certificate(folder):
    """A file with a key, and with a certificate for loopback that is its own CA."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    day = timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(HOST))]), False)
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    file = folder / "certificate.pem"
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    file.write_bytes(secret + certificate.public_bytes(pem))
    return file


@contextmanager
def gateway(certificate, port):
    """Yields its `HOST:PORT`. A connection that logs in is passed on to `port`."""

    async def copy(source, target):
        with suppress(OSError):
            while data := await source.read(1 << 16):
                target.write(data)
                await target.drain()
        target.close()

    async def serve(from_client, to_client):
        with suppress(OSError, EOFError):
            head = await from_client.readuntil(b"\r\n\r\n")
            if _LOGIN in head:
                from_server, to_server = await asyncio.open_connection(HOST, port)
                to_server.write(head)
                await asyncio.gather(copy(from_client, to_server), copy(from_server, to_client))
            else:
                to_client.write(_REFUSAL)
        to_client.close()

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(asyncio.start_server(serve, HOST, 0, ssl=context))
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield f"{HOST}:{server.sockets[0].getsockname()[1]}"
    finally:
        loop.call_soon_threadsafe(server.close)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
