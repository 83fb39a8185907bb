"""An OpenID Connect provider on loopback, which signs in whoever `claims` describes."""

import base64
import hashlib
import secrets
import time

import httpx
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet
from starlette.applications import Starlette
from starlette.responses import JSONResponse, RedirectResponse
from starlette.routing import Route

CLIENT, SECRET = "yakkan", "mihon-client-secret"


class FakeProvider:
    def __init__(self):
        self.key = self.signing_key = ECKey.generate_key("P-256", {"kid": "one"})
        self.issuer, self.claims, self.user_info, self._grants = "", {}, {}, {}
        self.app = Starlette(
            routes=[
                Route("/.well-known/openid-configuration", self._about),
                Route("/jwks", lambda _: JSONResponse(KeySet([self.key]).as_dict(private=False))),
                Route("/userinfo", lambda _: JSONResponse(self.user_info)),
                Route("/authorization", self._authorise),
                Route("/token", self._token, methods=["POST"]),
            ]
        )

    async def _about(self, _):
        ends = {
            f"{name}_endpoint": f"{self.issuer}/{name}" for name in ("authorization", "token", "userinfo")
        }
        return JSONResponse({"issuer": self.issuer, "jwks_uri": f"{self.issuer}/jwks", **ends})

    async def _authorise(self, request):
        asked, code = request.query_params, secrets.token_hex(8)
        self._grants[code] = asked
        return RedirectResponse(
            httpx.URL(asked["redirect_uri"], params={"code": code, "state": asked["state"]})
        )

    async def _token(self, request):
        form = await request.form()
        asked = self._grants.pop(form["code"], {})
        challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
        basic = "Basic " + base64.b64encode(f"{CLIENT}:{SECRET}".encode()).decode()
        given = (challenge.decode().rstrip("="), form["redirect_uri"], request.headers["authorization"])
        if given != (asked.get("code_challenge"), asked.get("redirect_uri"), basic):
            return JSONResponse({"error": "invalid_grant"}, 400)
        claims = {"iss": self.issuer, "aud": CLIENT, "exp": int(time.time()) + 60, "nonce": asked["nonce"]}
        token = jwt.encode({"alg": "ES256", "kid": "one"}, claims | self.claims, self.signing_key)
        return JSONResponse({"id_token": token, "access_token": "mihon", "token_type": "Bearer"})
