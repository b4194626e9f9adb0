"""The commands that act on a server's own machine. `baranov` hands them over to this module."""

import argparse
import contextlib
import gc
import os
import sqlite3
import sys
import time
from pathlib import Path

from baranov_server.jobs.database import (
    FILE_NAME,
    BusyError,
    Database,
    DiskFullError,
    HomeError,
    back_up,
)
from baranov_server.problems import InputError, Problem
from baranov_server.scaffold import scaffold
from baranov_server.service import launch
from baranov_server.service.config import Config, load_config
from baranov_server.service.users import Users

_FLAGS = ("home", "host", "port", "workers", "tls_cert", "tls_key", "insecure")


def _parser() -> argparse.ArgumentParser:
    place = argparse.ArgumentParser(add_help=False)
    place.add_argument(
        "--home", type=Path, metavar="DIR", help="where jobs and users are kept (~/.baranov)"
    )
    place.add_argument(
        "--config", type=Path, metavar="FILE", help="settings in TOML; flags win over it"
    )
    parser = argparse.ArgumentParser("baranov")
    commands = parser.add_subparsers(dest="command", required=True)

    serve = commands.add_parser("serve", parents=[place], description="Run a server.")
    serve.add_argument("--host", help="the address to listen on (127.0.0.1)")
    serve.add_argument("--port", type=int, metavar="N", help="0 picks a free port (50051)")
    serve.add_argument("--workers", type=int, metavar="N", help="worker processes (one a core)")
    serve.add_argument("--tls-cert", type=Path, metavar="FILE", help="certificate chain, in PEM")
    serve.add_argument("--tls-key", type=Path, metavar="FILE", help="private key, in PEM")
    serve.add_argument(
        "--insecure",
        action="store_true",
        default=None,
        help="listen beyond loopback without tokens and TLS",
    )
    serve.add_argument("--private-to", type=int, help=argparse.SUPPRESS)

    user = commands.add_parser("user", description="Manage users and their tokens.")
    actions = user.add_subparsers(dest="action", required=True)
    add = actions.add_parser(
        "add", parents=[place], help="print a new token for a new or known user"
    )
    add.add_argument("name")
    add.add_argument(
        "--adopt", action="store_true", help="give them the jobs from before there were users"
    )
    actions.add_parser("list", parents=[place], help="list users and the ids of their tokens")
    revoke = actions.add_parser(
        "revoke", parents=[place], help="revoke one token, or all of a user's"
    )
    revoke.add_argument("name", metavar="NAME_OR_TOKEN_ID")

    backup = commands.add_parser(
        "backup", parents=[place], description="Copy the database, even while it is in use."
    )
    backup.add_argument("file", type=Path)
    plugin = commands.add_parser(
        "new-plugin", description="Start a package with a component of your own."
    )
    plugin.add_argument("folder", type=Path, help="a new folder, whose name becomes the package's")
    return parser


def _administer(arguments: argparse.Namespace, config: Config) -> None:
    action = getattr(arguments, "action", "backup")
    if action != "add" and not (config.home / FILE_NAME).exists():
        raise HomeError(f"{config.home} is not the home of a server. Give --home")
    if action == "backup":
        if arguments.file.exists():
            raise InputError(Problem("this exists already; give a new name", str(arguments.file)))
        back_up(config.home, arguments.file)
        return
    with contextlib.closing(Database(config.home)) as database:
        users = Users(database)
        if action == "add":
            print(users.add_token(arguments.name, adopt=arguments.adopt))
            print(f"This token of {arguments.name}'s is shown only once.", file=sys.stderr)
        elif action == "list":
            print(f"{'user':24}{'token id':12}{'created':13}state")
            for token in users.tokens():
                day = time.strftime("%Y-%m-%d", time.gmtime(token.created_at))
                state = "revoked" if token.revoked_at else "active"
                print(f"{token.user:23} {token.id:12}{day:13}{state}")
        else:
            if not (count := users.revoke(arguments.name)):
                raise InputError(Problem("no user or token id of that name has an active token"))
            print(f"Tokens revoked: {count}")


def main() -> int:
    arguments = _parser().parse_args()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC's own log lines are not JSON
    try:
        if getattr(arguments, "private_to", None):
            launch.serve_privately(arguments.private_to)
            gc.freeze()  # the client waits for our exit, and a last collection would only slow it
            return 0
        if arguments.command == "new-plugin":
            print(scaffold(arguments.folder))
            return 0
        config = load_config(
            arguments.config, {flag: getattr(arguments, flag, None) for flag in _FLAGS}
        )
        if arguments.command == "serve":
            launch.serve(config)
        else:
            _administer(arguments, config)
    except (InputError, HomeError, DiskFullError, BusyError, OSError, sqlite3.Error) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError | HomeError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
