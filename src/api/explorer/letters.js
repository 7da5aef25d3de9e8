// The ways in which one letter of a name can be written, as regular expressions.

/** What people leave out after a letter. Other scripts' marks make another letter. */
const OPTIONAL_MARKS = [
  { script: /[\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}]/u, marks: "[\u0300-\u036f]" },
  { script: /\p{sc=Hebrew}/u, marks: "[\u0591-\u05bd\u05bf-\u05c7]" },
  { script: /\p{sc=Arabic}/u, marks: "[\u064b-\u065f\u0670]" },
  { script: /[\p{sc=Han}\p{sc=Hangul}]/u, marks: "[ \u3000]" },
];
const ANY_OPTIONAL_MARK = new RegExp(OPTIONAL_MARKS.map(({ marks }) => marks).join("|"), "gu");
/** @type {Record<string, string>} What Unicode does not decompose, by what is typed in its place. */
const STAND_INS = {
  ...{ d: "đð", h: "ħ", i: "ı", l: "ł", o: "ø", t: "ŧ", σ: "ς", ي: "یى", ك: "ک" },
  ...{ ae: "æ", oe: "œ", ss: "ß", th: "þ", "'": "‘’ʼ", "-": "‐‑–" },
};
const PLAIN_FORMS = new Map(
  Object.entries(STAND_INS).flatMap(([plain, others]) => [...others].map((other) => [other, plain])),
);
/** The blocks of Unicode that have accented letters, and punctuation. */
const ACCENTED_RANGES = [
  [0xc0, 0x6ff],
  [0x1e00, 0x2019],
];

/** @type {Map<string, number[]> | undefined} The code points that each plain form stands for. */
let variants;

/** @param {string} text */
function withoutAccents(text) {
  const bare = text.toLowerCase().normalize("NFD").replace(ANY_OPTIONAL_MARK, "");
  return [...bare]
    .map((letter) => PLAIN_FORMS.get(letter) ?? letter)
    .join("")
    .normalize("NFC");
}

function allVariants() {
  /** @type {Map<string, number[]>} */
  const all = new Map();
  for (const [first = 0, last = 0] of ACCENTED_RANGES) {
    for (let point = first; point <= last; point++) {
      const plain = withoutAccents(String.fromCodePoint(point));
      all.set(plain, [...(all.get(plain) ?? []), point]);
    }
  }
  return all;
}

/** @param {string} plain Gives its variants as the inside of a class that ignores case. */
function variantRanges(plain) {
  variants ??= allVariants();
  /** @type {string[][]} */
  const runs = [];
  let previous = 0;
  for (const point of variants.get(plain) ?? []) {
    if (point !== previous + 1) runs.push([]);
    runs.at(-1)?.push(String.fromCodePoint(point));
    previous = point;
  }
  return runs
    .map((run) => {
      // Ignoring case covers every capital but İ.
      const needed = run.filter(
        (letter) => letter !== plain && (letter === letter.toLowerCase() || letter === "İ"),
      );
      return needed.length > 2 ? `${needed[0]}-${needed.at(-1)}` : needed.join("");
    })
    .join("");
}

/**
 * @param {string} plain A letter without accents, or the two that a ligature stands for.
 * @returns {string}
 */
function accentedPattern(plain) {
  const others = variantRanges(plain);
  if (others && plain.length > 1) return `(?:[${others}]|${[...plain].map(accentedPattern).join("")})`;
  // A hyphen may be a space in another spelling of the name.
  const letter = others ? `[${plain === "-" ? "- " : plain}${others}]` : letterPattern(plain);
  const marks = OPTIONAL_MARKS.find(({ script }) => script.test(plain))?.marks;
  return marks ? `${letter}${marks}*` : letter;
}
