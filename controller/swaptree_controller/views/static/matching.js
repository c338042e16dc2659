// How the lists compare text: in sorting, and with what the user searches for.

const NATURAL = new Intl.Collator(undefined, { numeric: true });
const HEXADECIMAL = /^(?:0x[0-9a-f]+|[0-9a-f]{2}(?::[0-9a-f]{2}){5})$/i;
const PART_OF_MAC = /^[0-9a-f]{2,12}([:.-][0-9a-f]{0,4})*$/;
// These are letters of their own, so Unicode does not take their marks off.
const PLAIN = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th", "–": "-" };

const inDecimal = (text) => (HEXADECIMAL.test(text) ? String(BigInt(`0x${text.replace(/^0x|:/gi, "")}`)) : text);

export const compare = (one, other) =>
  (typeof one === "number" ? one - other : NATURAL.compare(inDecimal(one), inDecimal(other)));

const folded = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter);

// A test of whether some text has all the words typed. It overlooks case and accents, the dash
// between a link's ends, and how an address is punctuated.
export function searcher(typed) {
  const words = folded(typed).split(/\s+/).filter((word) => word && word !== "-");
  const bare = (text) => text.replace(/[:.-]/g, "");
  return (texts, address = "") => {
    if (!words.length) return true;
    const text = folded(texts.join(" "));
    return words.every((word) => text.includes(word) || (PART_OF_MAC.test(word) && bare(address).includes(bare(word))));
  };
}
