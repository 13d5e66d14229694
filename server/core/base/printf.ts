// Text from a format and values, by the rules of MATLAB's sprintf and num2str.
import { SsmError } from "./errors";
import { throwIfCancelled } from "./execution-context";
import { checkAllocationLimit } from "./limits";

const CONVERSION = /%%|%([-+ 0#]*)(\d*)(?:\.(\d*))?l?([diufeEgGxXsc])|%/g;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", "\\": "\\" };
/** `toFixed` and `toExponential` take at most 100 digits. */
const MAX_PRECISION = 90;

/** JavaScript rounds an exact tie up, and C to the even digit. */
function roundHalfToEven(format: (digits: number) => string, digits: number): string {
  const tie = /^([\d.]*[02468])\.?50*(e.*)?$/.exec(format(100));
  const isTie = tie && (tie[1].split(".").at(1) ?? "").length === digits && (digits > 0 || tie[0].includes(".5"));
  return isTie ? tie[1] + (tie[2] ?? "") : format(digits);
}

const formatFixed = (magnitude: number, digits: number): string =>
  magnitude >= 1e21
    ? `${BigInt(magnitude)}${(0).toFixed(digits).slice(1)}`
    : roundHalfToEven((count) => magnitude.toFixed(count), digits);

const formatExponential = (magnitude: number, digits: number): string =>
  roundHalfToEven((count) => magnitude.toExponential(count), digits).replace(/(e[-+])(\d)$/, "$10$2");

function formatGeneral(magnitude: number, precision: number): string {
  const exponential = formatExponential(magnitude, precision - 1);
  const exponent = Number(exponential.split("e")[1]);
  const text = exponent < -4 || exponent >= precision ? exponential : formatFixed(magnitude, precision - 1 - exponent);
  return text.includes(".") ? text.replace(/\.?0*(e|$)/, "$1") : text;
}

/** A number that does not fit an integer or text conversion is written with an exponent. */
function formatMagnitude(magnitude: number, conversion: string, precision?: number): string {
  if (!Number.isFinite(magnitude)) return Number.isNaN(magnitude) ? "NaN" : "Inf";
  if (conversion === "f") return formatFixed(magnitude, precision ?? 6);
  if (conversion === "g") return formatGeneral(magnitude, (precision ?? 6) || 1);
  if (conversion === "e" || !Number.isInteger(magnitude)) return formatExponential(magnitude, precision ?? 6);
  if (/[sc]/.test(conversion) && magnitude <= 0xffff) return String.fromCharCode(magnitude);
  return BigInt(magnitude)
    .toString(conversion === "x" ? 16 : 10)
    .padStart(precision ?? 0, "0");
}

function formatField(value: string | number, [specification, flags, widthText, digits, letter]: string[]): string {
  const [width, precision] = [Number(widthText), digits === undefined ? undefined : Number(digits)];
  checkAllocationLimit(1, width);
  const pad = (text: string): string => (flags.includes("-") ? text.padEnd(width) : text.padStart(width));
  if (typeof value === "string") return pad(letter === "s" ? value.slice(0, precision) : value);
  if ((precision ?? 0) > MAX_PRECISION)
    throw new SsmError("argument", `the precision in ${specification} must be at most ${MAX_PRECISION}`, "format");
  const text = formatMagnitude(Math.abs(value), letter.toLowerCase(), precision);
  const sign = value < 0 ? "-" : (["+", " "].find((flag) => flags.includes(flag)) ?? "");
  if (!Number.isFinite(value)) return pad(sign + text);
  const cased = /[EGX]/.test(letter) ? text.toUpperCase() : text;
  return pad(sign + (flags.includes("0") && !flags.includes("-") ? cased.padStart(width - sign.length, "0") : cased));
}

/**
 * `format` with its conversions filled from `values`. The format repeats until no value is left, and the text ends at
 * the first conversion that has none.
 *
 * @throws SsmError if `format` has an unsupported conversion, or the text exceeds the allocation limit.
 */
export function formatValues(format: string, values: readonly (string | number)[]): string {
  const template = format.replace(/\\([ntr\\])/g, (_, letter: string) => ESCAPES[letter]);
  const matches = [...template.matchAll(CONVERSION)];
  let [text, valueIndex] = ["", 0];
  do {
    throwIfCancelled();
    let offset = 0;
    for (const match of matches) {
      text += template.slice(offset, match.index);
      offset = match.index + match[0].length;
      if (match[0] === "%") {
        const written = template.slice(match.index).split(/\s/)[0];
        throw new SsmError("argument", `format has the invalid conversion ${written}; write %% for %`, "format");
      }
      if (match[0] !== "%%" && valueIndex > 0 && valueIndex === values.length) return text;
      text += match[0] === "%%" ? "%" : formatField(values.length > 0 ? values[valueIndex++] : "", match);
      checkAllocationLimit(1, text.length);
    }
    text += template.slice(offset);
  } while (valueIndex > 0 && valueIndex < values.length);
  return text;
}

/** The entries of a row in aligned columns. By default an integer is exact, and other numbers have four decimals or more. */
export function formatRow(entries: readonly number[], precision?: number): string {
  const largest = entries.reduce((max, entry) => (Number.isFinite(entry) ? Math.max(max, Math.abs(entry)) : max), 0);
  const integerDigits = Math.floor(Math.log10(largest || 1)) + 1;
  const signWidth = Number(entries.some((entry) => entry < 0));
  if (precision === undefined && entries.every(Number.isInteger) && integerDigits < 16)
    return formatValues(`%${integerDigits + signWidth + 2}d`, entries).trim();
  const digits = precision ?? Math.min(Math.max(integerDigits + 4, 5), 16);
  return formatValues(`%${digits + 7 + signWidth}.${digits}g`, entries).trim();
}
