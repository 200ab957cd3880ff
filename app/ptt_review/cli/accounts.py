"""``ptt-review user`` and ``ptt-review token``."""

import sys
from typing import Annotated

import typer

from ptt_review.cli.terminal import DataDir, open_lab
from ptt_review.vocabulary import UserRole
lazy from ptt_review.services.accounts.tokens import NewToken, add_token
lazy from ptt_review.services.accounts.users import (
    NewUser,
    UserChange,
    add_user,
    change_user,
    find_user,
)
lazy from ptt_review.services.lab import OPERATOR
lazy from ptt_review.shapes import parse

user_commands = typer.Typer(help="Add users and reset passwords.", no_args_is_help=True)

_Name = Annotated[str, typer.Argument(help="The user's name.", metavar="NAME")]


@user_commands.command()
def add(
    name: _Name,
    role: Annotated[UserRole, typer.Option(help="What the user may do.")],
    data_dir: DataDir = None,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    new = parse(NewUser, name=name, role=role, password=_read_password())
    with open_lab(data_dir, create=True) as lab:
        user = add_user(lab, OPERATOR, new)
    typer.echo(f"Added {user.name} as {user.role}.")


@user_commands.command()
def password(name: _Name, data_dir: DataDir = None) -> None:
    """Reset a password, as for an administrator who is locked out."""
    with open_lab(data_dir) as lab:
        user = find_user(lab, OPERATOR, name)
        change_user(lab, OPERATOR, user.id, parse(UserChange, password=_read_password()))
    typer.echo(f"{user.name} has a new password.")


def token(name: _Name, data_dir: DataDir = None) -> None:
    """Print a new API token for a user."""
    with open_lab(data_dir) as lab:
        new = NewToken(label="command line", user_id=find_user(lab, OPERATOR, name).id)
        typer.echo(add_token(lab, OPERATOR, new).secret)


def _read_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
