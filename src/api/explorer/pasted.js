// Tells what someone has typed or pasted.

const INVISIBLE = /[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]/g;
const WRAPPING = /^[\s"'`<>“”‘’,;]+|[\s"'`<>“”‘’,;]+$/g;
const TOKEN = /^(Bearer)?eyJ[\w-]+\.[\w-]+\.[\w-]*$/i;
const REQUEST_MEMBERS = ["token", "presentation", "credential"];

/** @param {string} text Loses its quotes, a code fence and what cannot be seen. */
function unwrapped(text) {
  const bare = text
    .replace(INVISIBLE, "")
    .replace(/^\s*```(json\b)?/, "")
    .replace(WRAPPING, "");
  const decoded = /^did%3a/i.test(bare) ? percentDecoded(bare) : bare;
  return decoded.replace(/^did:elastos:\s*/i, DID_PREFIX);
}

/** @param {string} typed Keeps a joiner after a non-ASCII letter, as Persian and Indic names have them. */
function personalName(typed) {
  return typed
    .replace(INVISIBLE, (mark, at) =>
      /\P{ASCII}(\u200c|\u200d)$/u.test(typed.slice(at - 1, at + 1)) ? mark : "",
    )
    .replace(WRAPPING, "")
    .replace(/\s+/g, " ");
}

/**
 * An address or a part of one, bare, as a `mailto:` link, or as in `Ada <ada@example.com>`.
 * @param {string} typed
 */
function emailIn(typed) {
  const text = unwrapped(/<([^<>]*@[^<>]*)>/.exec(typed)?.[1] ?? typed);
  const linked = /^mailto:([^?]*)/i.exec(text)?.[1];
  const email = (linked ? percentDecoded(linked) : text).trim().replace(/\s*@\s*/, "@");
  return email.includes("@") && !/\s/.test(email) ? email : undefined;
}

/** @param {string} text */
function percentDecoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** @param {string} text Unwrapped. It may as well be a name, as `007` is. */
function blockNumberIn(text) {
  const block = /^(?:block\s+)?#?(\d{1,15}|\d{1,3}(?:,\d{3}){1,4}|0x[\da-f]{1,13})$/i.exec(text)?.[1];
  return block && String(Number(block.replaceAll(",", "")));
}

/** @param {string} text Unwrapped. It may as well be a name, as `Gamer#1234` is. */
function hasFragment(text) {
  return (
    /^[\w:.%-]+([/?;][^#]*)?#./.test(text) &&
    !/^https?:/i.test(text) &&
    (text.startsWith("did:") || !emailIn(text))
  );
}

/** @param {string} typed */
function isFilterWithoutBraces(typed) {
  return (
    /^\s*(["']?)[a-zA-Z_$@][\w.$@-]*\1\s*:(?!\/\/)\s*\S/.test(typed) && !/^\W*(did|mailto):/i.test(typed)
  );
}

/**
 * What the form of the text says that it is, if that alone tells.
 * @param {string} text Unwrapped.
 * @returns {Address | undefined}
 */
function addressByForm(text) {
  if (text.startsWith("{")) return { query: text };
  if (/^did:[^#]*#?$/i.test(text)) return { did: text.replace(/#$/, "") };
  if (looksLikeAddress(text)) return { did: DID_PREFIX + text };
  if (/^(0x)?[\da-f]{32}$/i.test(text)) return { tx: text };
  return undefined;
}

/**
 * A token, a presentation, a credential or a whole request to verify one.
 * @param {string} pasted
 * @returns {{kind: string, request: string} | undefined} `request` is the JSON of a body for that kind.
 */
function evidenceIn(pasted) {
  // What is signed is kept as it is, so only the outside is unwrapped.
  const text = pasted.replace(/^\s*```(json\b)?|```\s*$/g, "").trim();
  const json = parsedOrNothing(text);
  if (typeof json === "string") return evidenceIn(json);
  const token = unwrapped(text).replace(/\s/g, "");
  if (TOKEN.test(token)) {
    return { kind: "token", request: JSON.stringify({ token: token.replace(/^Bearer/i, "") }) };
  }
  const members = asFields(json);
  // What a wallet posts.
  if (typeof members.jwt === "string") return evidenceIn(members.jwt);
  const named = REQUEST_MEMBERS.find((name) => name in members);
  if (named) return { kind: named, request: text };
  if (!("proof" in members && ("credentialSubject" in members || "created" in members))) return undefined;
  const kind = "credentialSubject" in members ? "credential" : "presentation";
  return { kind, request: `{"${kind}":${text}}` };
}

/** @param {string} text Even a login that was cut short must stay out of the URL. */
function holdsLogin(text) {
  return /eyJ[\w-]{10,}\.eyJ|"signature\\?"\s*:/.test(text) || evidenceIn(text)?.kind === "token";
}
