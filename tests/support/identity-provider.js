// An OpenID Connect provider for the tests, on loopback. See identity_provider.py, which starts it.
// Its login page asks for the claims of whoever signs in, and loads nothing from other hosts.

import { generateKeyPairSync, sign } from "node:crypto";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const { issuer, client, tls } = JSON.parse(process.argv[2]);
const newKey = () => generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;
const key = newKey();
const logins = new Map();

const LOGIN_PAGE = `<!DOCTYPE html><html lang="en"><title>Hospital login</title>
<link rel="icon" href="data:,"><h1>Hospital login</h1>
<form method="post"><label>Person <input name="login"></label><button>Log in</button>
<button name="cancel" value="yes">Cancel</button></form></html>`;

const provider = new Provider(issuer, {
  clients: [client],
  jwks: { keys: [key.export({ format: "jwk" })] },
  cookies: { keys: ["only for tests"] },
  pkce: { required: () => true },
  features: { devInteractions: { enabled: false } },
  ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 3600 },
  conformIdTokenClaims: false,
  claims: {
    openid: ["sub"],
    profile: ["preferred_username", "roles", "teams", "groups", "realm_access"],
  },
  findAccount: (_, accountId) => ({
    accountId,
    claims(use) {
      const { claims, only_on_request } = logins.get(accountId);
      return { sub: accountId, ...(only_on_request && use === "id_token" ? {} : claims) };
    },
  }),
  // A hospital's own applications ask for no consent.
  async loadExistingGrant({ oidc }) {
    const { accountId } = oidc.session;
    const grant = new provider.Grant({ clientId: client.client_id, accountId });
    grant.addOIDCScope("openid profile");
    await grant.save();
    return grant;
  },
  renderError(context, problem) {
    context.type = "json";
    context.body = problem;
  },
});

// A faulty provider is imitated by changing the ID token and signing it again.
provider.use(async (context, next) => {
  await next();
  if (!context.body?.id_token) return;
  const [header, payload] = context.body.id_token.split(".");
  const claims = JSON.parse(Buffer.from(payload, "base64url"));
  const { wrong_key, ...faults } = logins.get(claims.sub).faults;
  if (!wrong_key && !Object.keys(faults).length) return;
  const changed = Buffer.from(JSON.stringify({ ...claims, ...faults })).toString("base64url");
  const signature = sign("sha256", Buffer.from(`${header}.${changed}`), wrong_key ? newKey() : key);
  context.body.id_token = `${header}.${changed}.${signature.toString("base64url")}`;
});

const serveProtocol = provider.callback();

async function serve(request, response) {
  if (!request.url.startsWith("/interaction/")) return serveProtocol(request, response);
  if (request.method === "GET") {
    return response.setHeader("Content-Type", "text/html").end(LOGIN_PAGE);
  }
  const form = new URLSearchParams(await text(request));
  if (form.has("cancel")) {
    return provider.interactionFinished(request, response, { error: "access_denied" });
  }
  const login = JSON.parse(form.get("login"));
  logins.set(login.subject, login);
  return provider.interactionFinished(request, response, { login: { accountId: login.subject } });
}

const server = tls
  ? https.createServer({ cert: readFileSync(tls[0]), key: readFileSync(tls[1]) }, serve)
  : http.createServer(serve);
server.listen(new URL(issuer).port, "127.0.0.1", () => console.log("The provider is listening."));
