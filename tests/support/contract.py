"""What a release offers to programs, and whether a later version still offers it."""

import inspect
from dataclasses import fields
from pkgutil import resolve_name

from typer.main import get_command

from ptt_review.api.app import create_api
from ptt_review.cli.main import app
from ptt_review.formats.limits import Limits
from ptt_review.services.config import Config

# What docs/python.md offers.
FRONT_DOOR = ("ptt_review.analyze",)
RESULT_METHODS = tuple(
    f"ptt_review.NightResults.{name}"
    for name in ("plot", "write_report", "study", "fit_pressure_model")
)
PYTHON_NAMES = (
    "ptt_review.events.assessment.Assessment",
    "ptt_review.events.assessment.assess_events",
    "ptt_review.events.features.event_features",
    "ptt_review.events.night.prepare_night",
    "ptt_review.events.selection.SelectionRules",
    "ptt_review.formats.montage.Montage",
    "ptt_review.formats.montage.find_montage",
    "ptt_review.formats.recording.open_recording",
    "ptt_review.formats.scoring.read.embedded_scoring",
    "ptt_review.formats.scoring.read.read_scoring",
    "ptt_review.formats.scoring.scoring.Scoring",
    "ptt_review.signals.beats.Beats",
    "ptt_review.signals.beats.Measurement",
    "ptt_review.signals.measure.measure_beats",
    "ptt_review.signals.series.Series",
    "ptt_review.signals.series.ptt_series",
    "ptt_review.signals.waveform.Waveform",
    "ptt_review.vocabulary.Event",
    "ptt_review.vocabulary.Span",
)
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def openapi_document():
    return create_api(None).openapi()


def signatures():
    """Every command, variable and offered Python name: its parameters, and how each is given."""
    found = dict(_commands("ptt-review", get_command(app)))
    variables = [*Config.model_fields, *(f"limits__{limit.name}" for limit in fields(Limits))]
    found["the environment"] = {
        f"PTT_REVIEW_{name.upper()}": {"required": False, "position": None} for name in variables
    }
    for name in (*FRONT_DOOR, *RESULT_METHODS, *PYTHON_NAMES):
        parameters = inspect.signature(resolve_name(name)).parameters
        found[name] = {
            each.name: {
                "required": each.default is each.empty and each.kind is not each.VAR_KEYWORD,
                "position": position if each.kind <= each.VAR_POSITIONAL else None,
            }
            for position, each in enumerate(parameters.values())
        }
    return found


def _commands(name, command):
    options = [each for each in command.params if each.param_type_name == "option"]
    arguments = [each for each in command.params if each not in options]
    yield (
        name,
        {
            **{
                flag: {"required": o.required, "position": None}
                for o in options
                for flag in (*o.opts, *o.secondary_opts)
            },
            **{f"#{n}": {"required": a.required, "position": n} for n, a in enumerate(arguments)},
        },
    )
    for part, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {part}", inner)


def signature_breaks(old, new):
    """Yield what would stop a call that worked with the ``old`` signatures."""
    for name, before in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for parameter, was in before.items():
            if parameter not in new[name]:
                yield f"{name}: {parameter} is gone"
            elif was["position"] not in (None, new[name][parameter]["position"]):
                yield f"{name}: {parameter} has moved"
        for parameter, now in new[name].items():
            if now["required"] and not before.get(parameter, {}).get("required"):
                yield f"{name}: {parameter} is now required"


def openapi_breaks(old, new):
    """Yield what would stop a client that was written against the ``old`` document."""
    for path, methods in old["paths"].items():
        for method, before in methods.items():
            where, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if after is None:
                yield f"{where} is gone"
                continue
            later = _schemas(after)
            for part, schema in _schemas(before).items():
                if part in later:
                    walk = _Walk(old, new, sent=not part.startswith("answer"))
                    yield from walk.breaks(f"{where}, {part}", schema, later[part])
                else:
                    yield f"{where}, {part} is gone"
            if after.get("requestBody", {}).get("required") and "requestBody" not in before:
                yield f"{where} now needs a body"


def _schemas(operation):
    parameters = operation.get("parameters", [])
    schemas = {
        "parameters": {
            "properties": {each["name"]: each["schema"] for each in parameters},
            "required": [each["name"] for each in parameters if each.get("required")],
        }
    }
    for media_type, body in operation.get("requestBody", {}).get("content", {}).items():
        schemas[f"body as {media_type}"] = body["schema"]
    for status, answer in operation["responses"].items():
        schemas[f"answer {status}"] = {}
        for media_type, body in answer.get("content", {}).items():
            schemas[f"answer {status} as {media_type}"] = body.get("schema", {})
    return schemas


class _Walk:
    """Compares two schemas. What is ``sent`` may only widen; what is answered may only narrow."""

    def __init__(self, old_document, new_document, *, sent):
        self._documents = old_document, new_document
        self._sent = sent
        self._seen = set()

    def breaks(self, where, old, new):
        pair = (old.get("$ref"), new.get("$ref"))
        if all(pair) and pair in self._seen:
            return
        self._seen.add(pair)
        before, after = map(_by_type, self._documents, (old, new), strict=True)
        lost = before.keys() - after.keys() if self._sent else after.keys() - before.keys()
        if lost:
            yield f"{where} has changed type"
        for name in before.keys() & after.keys():
            yield from self._of_one_type(where, before[name], after[name])

    def _of_one_type(self, where, old, new):
        if "enum" in new and not set(old.get("enum", [object()])) <= set(new["enum"]):
            yield f"{where} has lost a value"
        for name, schema in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.breaks(f"{where}.{name}", schema, new["properties"][name])
            else:
                yield f"{where}.{name} is gone"
        for inner in ("items", "additionalProperties"):
            if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
                yield from self.breaks(f"{where}[]", old[inner], new[inner])
        if self._sent:
            yield from _tightenings(where, old, new)


def _tightenings(where, old, new):
    for name in set(new.get("required", [])) - set(old.get("required", [])):
        yield f"{where}.{name} is now required"
    for bounds, sign in ((_LOWER_BOUNDS, 1), (_UPPER_BOUNDS, -1)):
        for bound in bounds:
            if bound in new and (bound not in old or sign * new[bound] > sign * old[bound]):
                yield f"{where} has a tighter {bound}"


def _by_type(document, schema):
    """The alternatives that a schema allows, by their JSON type."""
    if "$ref" in schema:
        return _by_type(document, document["components"]["schemas"][schema["$ref"].split("/")[-1]])
    if "anyOf" in schema:
        return {k: v for each in schema["anyOf"] for k, v in _by_type(document, each).items()}
    return {schema.get("type"): schema}
