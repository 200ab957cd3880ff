import pytest

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import InputError
from ptt_review.services.accounts.sign_in import PasswordChange
from ptt_review.services.accounts.users import NewUser
from ptt_review.services.comparison.compare import ComparisonRequest
from ptt_review_frontend.inputs import read_form, read_query


@pytest.mark.parametrize(
    ("shape", "values", "advice"),
    [
        (
            PasswordChange,
            {"password": "the old one", "new_password": "short"},
            "“New password” should have at least 8 characters.",
        ),
        (AnalysisSettings, {"min_duration_s": ""}, "“Shortest apnea (s)” needs a number."),
        (
            AnalysisSettings,
            {"min_desaturation_percent": 11},
            "“Desaturation for a hypopnea (%)” should be less than or equal to 10.",
        ),
        (
            NewUser,
            {"name": "!", "password": "long enough", "role": "viewer"},
            "“Name”: start with a letter or a digit",
        ),
    ],
)
def test_a_refused_field_is_named_as_its_form_names_it(shape, values, advice):
    with pytest.raises(InputError) as refusal:
        read_form(shape, **values)
    assert str(refusal.value).startswith(advice)


def test_an_address_gives_lists_whole_and_of_other_values_the_last():
    query = {"stage": ["N1", "R"], "selected_only": ["true", "false"], "sent_by": ["mail"]}
    request = read_query(ComparisonRequest, query)
    assert (request.stage, request.selected_only) == (["N1", "R"], False)


def test_a_faulty_address_is_called_that():
    with pytest.raises(InputError, match=r"address is not valid.*stage.*Check the link"):
        read_query(ComparisonRequest, {"stage": ["deep"]})
