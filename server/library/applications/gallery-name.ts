import { required, type Parameter } from "../../runtime/declaration";
import { createChoiceType } from "../parameters";

const EXAMPLES = {
  "box-mesh": "A box meshed with tetrahedra.",
  "rotating-plume": "A plume with a random diffusivity.",
};

/** The first parameter of one form of `gallery`. A name that fits none is told all of them. */
export function createGalleryNameParameter(name: keyof typeof EXAMPLES): Parameter<string> {
  return required(
    { ...createChoiceType(EXAMPLES), read: (main) => (main === name ? name : undefined) },
    `\`"${name}"\` for this one.`,
  );
}
