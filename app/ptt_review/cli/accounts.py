"""``ptt-review user`` and ``ptt-review token``."""

import sys
from typing import Annotated

import typer

from ptt_review.cli.terminal import DataDir, open_lab
from ptt_review.errors import InputError
from ptt_review.services.accounts.roles import ROLES_EXPLAINED
from ptt_review.vocabulary import UserRole
lazy from ptt_review.services.accounts.tokens import NewToken, add_token
lazy from ptt_review.services.accounts.users import (
    NewUser,
    UserChange,
    add_user,
    change_user,
    describe_teams,
    find_user,
)
lazy from ptt_review.services.lab import OPERATOR
lazy from ptt_review.shapes import parse

user_commands = typer.Typer(help="Add and change users, and reset passwords.", no_args_is_help=True)

_ROLE_HELP = f"What the user may do.\n\n{ROLES_EXPLAINED}"

_Name = Annotated[str, typer.Argument(help="The user's name.", metavar="NAME")]
_Teams = Annotated[
    list[str] | None,
    typer.Option("--team", help="Limit the user to this team's nights. Repeat it for more teams."),
]
_SignsAs = Annotated[
    str | None,
    typer.Option(help='The only name under which the user can sign reports. "" allows any name.'),
]


@user_commands.command()
def add(
    name: _Name,
    role: Annotated[UserRole, typer.Option(help=_ROLE_HELP)],
    data_dir: DataDir = None,
    teams: _Teams = None,
    signs_as: _SignsAs = None,
) -> None:
    """Add a user. The password is asked for twice, or read from standard input."""
    new = parse(
        NewUser, name=name, role=role, password=_read_password(), teams=teams, signs_as=signs_as
    )
    with open_lab(data_dir, create=True) as lab:
        user = add_user(lab, OPERATOR, new)
    typer.echo(f"Added {user.name} as {user.role}.")


@user_commands.command()
def change(
    name: _Name,
    role: Annotated[UserRole | None, typer.Option(help=_ROLE_HELP)] = None,
    teams: _Teams = None,
    all_nights: Annotated[
        bool, typer.Option("--all-nights", help="Let the user see the nights of all teams.")
    ] = False,
    signs_as: _SignsAs = None,
    data_dir: DataDir = None,
) -> None:
    """Change a user's role, teams or signing name. Anything else is not changed."""
    if teams and all_nights:
        raise InputError("--team and --all-nights contradict each other. Give only one of them.")
    changes: dict[str, object] = {"role": role}
    if teams or all_nights:
        changes["teams"] = teams or None
    if signs_as is not None:
        changes["signs_as"] = signs_as
    with open_lab(data_dir) as lab:
        user = find_user(lab, OPERATOR, name)
        user = change_user(lab, OPERATOR, user.id, parse(UserChange, **changes))
    signing = f", signs as {user.signs_as}" if user.signs_as else ""
    typer.echo(f"{user.name}: {user.role}, {describe_teams(user.teams)}{signing}.")


@user_commands.command()
def password(name: _Name, data_dir: DataDir = None) -> None:
    """Reset a password. This also unlocks the account after too many wrong passwords."""
    with open_lab(data_dir) as lab:
        user = find_user(lab, OPERATOR, name)
        change_user(lab, OPERATOR, user.id, parse(UserChange, password=_read_password()))
    typer.echo(f"{user.name} has a new password.")


def token(
    name: _Name,
    data_dir: DataDir = None,
    days: Annotated[
        float | None, typer.Option(help="Let the token expire after this many days.")
    ] = None,
) -> None:
    """Print a new API token for a user."""
    with open_lab(data_dir) as lab:
        user_id = find_user(lab, OPERATOR, name).id
        new = parse(NewToken, label="command line", user_id=user_id, expires_in_days=days)
        typer.echo(add_token(lab, OPERATOR, new).secret)


def _read_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
