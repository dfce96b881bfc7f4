"""What stands around a real deployment, on loopback: a pooler, sentinels, certificates, a firewall and small disks."""

import errno
import os
import select
import shlex
import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

import psycopg
import redis

from tests.support.servers import Postgres, Temporary, redis_program, until
from tests.support.tools import lacking, output_of, program


class Pgbouncer(Temporary):
    """In transaction mode, with fewer sessions than it has clients."""

    def __init__(self, postgres):
        self.postgres = postgres

    def start(self):
        (self.folder / "users").write_text('"xvadesk" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\n"
            "pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
        )
        self.launch("pgbouncer", [program("pgbouncer"), "pgbouncer.ini"], **self.unprivileged())
        until(lambda: psycopg.connect(self.through(self.postgres.url())).close() or True)

    def through(self, url):
        return url.replace(f":{self.postgres.port}/", f":{self.port}/")


class Sentinel(Temporary):
    """Watches a master under the name `desk`."""

    def __init__(self, master):
        self.master = master

    def start(self):
        (self.folder / "sentinel.conf").write_text(
            f"port {self.port}\nbind 127.0.0.1\nsentinel monitor desk 127.0.0.1 {self.master.port} 1\n"
            f'sentinel auth-pass desk "{self.master.password}"\nsentinel down-after-milliseconds desk 2000\n'
        )
        self.launch("sentinel", [redis_program(), "sentinel.conf", "--sentinel"], cwd=self.folder)
        self.client = redis.Redis(host="127.0.0.1", port=self.port)
        until(self.client.ping)


def self_signed(folder, name):
    """Return the files of a certificate for a name such as `IP:127.0.0.1`, and of its key."""
    certificate = folder / "certificate.pem"
    key = folder / "key.pem"
    subject = ["-subj", "/CN=test", "-addext", f"subjectAltName={name}"]
    output_of(
        program("openssl"),
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        *subject,
        "-out",
        certificate,
        "-keyout",
        key,
    )
    return certificate, key


class Firewall:
    """Relays connections to a port. `forget` makes it drop all that the open ones carry, without closing them."""

    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._generation = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def forget(self):
        self._generation += 1

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=(self._listener.accept()[0],), daemon=True).start()

    def _relay(self, client):
        generation = self._generation
        with suppress(OSError), client, socket.create_connection(self._target) as server:
            while True:
                for source in select.select([client, server], [], [])[0]:
                    if not (data := source.recv(65536)):
                        return
                    if generation == self._generation:
                        (server if source is client else client).sendall(data)


def with_own_mounts(script):
    """Return the start of a command that first runs a script on mounts that only that command sees."""
    command = [program("unshare"), "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*command, "true"], check=False).returncode:
        lacking("the right to make a mount namespace")
    return [*command, "sh", "-ec", f'{script}; exec "$@"', "sh"]


def on_small_disk(folder, megabytes):
    return with_own_mounts(f"mount -t tmpfs -o size={megabytes}m,mode=777 small {shlex.quote(str(folder))}")


def fill_disk(process, folder):
    """Use up the small disk that a process sees at a folder. Return the file that does it."""
    ballast = Path(f"/proc/{process.popen.pid}/root{folder}/ballast")
    try:
        with ballast.open("wb", buffering=0) as file:
            for _ in range(100_000):
                file.write(bytes(4096))
    except OSError as error:
        if error.errno == errno.ENOSPC:
            return ballast
        raise
    raise AssertionError("the disk is not small")


class PostgresOnSmallDisk(Postgres):
    """New databases go on the small disk. The write-ahead log does not, or the server would stop when that is full."""

    def serve(self, command, options):
        if "user" not in options:
            lacking("root, to run Postgres as another user under its own mounts")
        (disk := self.folder / "disk").mkdir()
        as_nobody = ["setpriv", "--reuid", "nobody", "--regid", "nogroup", "--clear-groups"]
        make_space = ["sh", "-ec", 'mkdir disk/space; exec "$@"', "sh"]
        return self.launch("postgres", [*on_small_disk(disk, 40), *as_nobody, *make_space, *command], cwd=self.folder)

    def start(self):
        super().start()
        self.execute(f"CREATE TABLESPACE small LOCATION '{self.folder}/disk/space'")
        self.execute("ALTER DATABASE template1 SET TABLESPACE small")
