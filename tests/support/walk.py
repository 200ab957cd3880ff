"""Finding every route and Dash callback of a live application, and a fitting call for each."""

import json
import re
from contextlib import contextmanager

from fastapi.routing import iter_route_contexts
from sqlalchemy import event

from ptt_review.errors import ConflictError
from ptt_review_frontend.navigation import PAGES

CALLBACK_PATH = "/_dash-update-component"
PAGE_PATHS = [page.path.replace("{id}", "1") for page in PAGES]

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
_TYPED = "1234567890"  # will do for a name, a password and a search


def applications(gate):
    """The API and the pages, out of whatever middleware they are wrapped in."""
    found = {}
    for route in gate._app.routes:
        app = route.app
        while not hasattr(app, "routes"):
            app = app._app
        found[id(app)] = app
    return list(found.values())


def registered_routes(gate):
    """Every method and path, with its parameters still in braces."""
    routes = {("GET", path) for path in PAGE_PATHS}
    for app in applications(gate):
        for route in iter_route_contexts(app.routes):
            is_mount = hasattr(route.original_route, "routes")
            path = route.path + ("/{file}" if is_mount else "")
            routes |= {(method, path) for method in route.methods or _METHODS}
    return sorted(routes)


def example_request(document, method, path):
    """The options of a request that the OpenAPI document calls valid, with 1 for every id."""
    operation = document["paths"].get(path, {}).get(method.lower(), {})

    def resolved(schema):
        name = schema.get("$ref", "").rpartition("/")[2]
        return document["components"]["schemas"].get(name, schema)

    choices = {
        parameter["name"]: resolved(parameter["schema"]).get("enum", [1])[0]
        for parameter in operation.get("parameters", [])
    }
    options = {"url": re.sub(r"{(\w+).*?}", lambda name: str(choices.get(name[1], 1)), path)}
    if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
        options["json"] = resolved(body["schema"])["examples"][0]
    return options


@contextmanager
def dry_run(lab):
    """Roll back every transaction that changes more than logs and caches. Yields the tables."""
    attempted, pending, writing = set(), set(), lab.database.writing

    def note(_connection, _cursor, statement, *_):
        if found := re.match(r"(?:INSERT INTO|UPDATE|DELETE FROM) (\w+)", statement):
            pending.add(found[1])

    @contextmanager
    def undone(**options):
        with writing(**options) as session:
            pending.clear()
            yield session
            session.flush()
            if changed := pending - {"audit_entries", "figures"}:
                attempted.update(changed)
                raise ConflictError("This was a dry run.")

    event.listen(lab.database.engine, "before_cursor_execute", note)
    lab.database.writing = undone
    try:
        yield attempted
    finally:
        del lab.database.writing
        event.remove(lab.database.engine, "before_cursor_execute", note)


class Callbacks:
    """Calls callbacks as a browser would, with the values of the components it has been sent."""

    def __init__(self, client):
        self._client = client
        self._components = {}
        declared = client.get("/_dash-dependencies").json()
        self.declared = [each for each in declared if not each.get("clientside_function")]

    def explore(self, *further_pages):
        """Open every page and fire every input, twice for dialogs. Return the requests sent."""
        (router,) = (each for each in self.declared if "page.children" in each["output"])
        bodies = []
        for address in (*PAGE_PATHS, *further_pages):
            path, _, search = address.partition("?")
            self._components['"address"'] = {"id": "address", "pathname": path, "search": search}
            bodies.append(self._call(router, router["inputs"][0]))
        self._components['"address"'].update(pathname="/recordings/1", search="")
        for _ in range(2):
            fired = [self._call(c, trigger) for c in self.declared for trigger in c["inputs"]]
        return bodies + fired

    def _call(self, callback, trigger):
        outputs = [
            dict(zip(("id", "property"), output.rsplit(".", 1), strict=True))
            for output in callback["output"].strip(".").split("...")
            if not callback.get("no_output")
        ]
        outputs = [self._fill(output, with_value=False) for output in outputs]
        changed = self._fill(trigger)
        body = {
            "output": callback["output"],
            "outputs": outputs[0] if outputs and callback["output"][:2] != ".." else outputs,
            "inputs": [self._fill(each) for each in callback["inputs"]],
            "state": [self._fill(each) for each in callback["state"]],
            "changedPropIds": [
                f"{_text(each['id'])}.{each['property']}"
                for each in (changed if isinstance(changed, list) else [changed])[:1]
            ],
        }
        answer = self._client.post(CALLBACK_PATH, json=body)
        if answer.status_code == 200:
            self._remember(answer.json())
        return body

    def _fill(self, dependency, *, with_value=True):
        wanted, name = dependency["id"], dependency["property"]
        if wanted.startswith("{"):
            pattern = json.loads(wanted)
            found = [p for p in self._components.values() if _fits(p["id"], pattern)]
        else:
            found = [self._components.get(json.dumps(wanted), {"id": wanted})]
        filled = [
            {"id": props["id"], "property": name}
            | ({"value": _value(props, name)} if with_value else {})
            for props in found
        ]
        return filled if '["ALL"]' in wanted or not filled else filled[0]

    def _remember(self, tree):
        if isinstance(tree, dict):
            if "namespace" in tree and "id" in tree["props"]:
                self._components[json.dumps(tree["props"]["id"])] = tree["props"]
            tree = list(tree.values())
        for branch in tree if isinstance(tree, list) else ():
            self._remember(branch)


def _fits(component_id, pattern):
    return (
        isinstance(component_id, dict)
        and component_id.keys() == pattern.keys()
        and all(isinstance(v, list) or component_id[k] == v for k, v in pattern.items())
    )


def _text(component_id):
    if isinstance(component_id, str):
        return component_id
    return json.dumps(component_id, sort_keys=True, separators=(",", ":"))


def _value(props, name):
    if name.startswith("n_"):
        return 1
    if name == "cellRendererData":
        return {"rowId": "1", "value": "Cancel"}
    is_text_field = name == "value" and not {"data", "min"} & props.keys()
    return props.get(name, _TYPED if is_text_field else None)


def api_requests(app, *further_urls):
    """A request for each route of the API, but those that sign in or run the slow model."""
    document = applications(app)[0].openapi()
    requests = {
        f"{method} {path}": {"method": method, **example_request(document, method, path)}
        for method, path in registered_routes(app)
        if path.startswith("/api/v1/") and not re.search("sign-in|simulation|screening", path)
    }
    return requests | {f"GET {url}": {"method": "GET", "url": url} for url in further_urls}


def page_requests(lab, explorer, *further_pages):
    """A request for each page and each input of a callback, as an administrator would send it."""
    with dry_run(lab):
        bodies = Callbacks(explorer).explore(*further_pages)
    return {
        f"{number}: {body['changedPropIds']}": {
            "method": "POST",
            "url": CALLBACK_PATH,
            "json": body,
        }
        for number, body in enumerate(bodies)
    }
