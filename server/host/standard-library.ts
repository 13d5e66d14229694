// The standard library and its system types. A descriptor joins parts from the library, checks and features layers.
import { CHAOS_RULES } from "../checks/rules/chaos";
import { FRACTIONAL_RULES } from "../checks/rules/fractional";
import { INTERVAL_RULES } from "../checks/rules/interval-family";
import { LINEAR_RULES } from "../checks/rules/linear";
import { NONLINEAR_RULES } from "../checks/rules/nonlinear-loop";
import { lazy } from "../core/base/memo";
import { getLinearFrequencyModel } from "../core/frequency/linear-model";
import { createFrdModelError } from "../core/systems/to-state-space";
import { bilinearFeatures } from "../features/system-types/bilinear";
import { chaosFeatures } from "../features/system-types/chaos";
import { fractionalFeatures } from "../features/system-types/fractional";
import { intervalFeatures } from "../features/system-types/interval-family";
import { mpcFeatures } from "../features/system-types/mpc";
import { nonlinearFeatures } from "../features/system-types/nonlinear";
import { LIBRARY_PARTS } from "../library";
import { chaosValueType } from "../library/chaos/system-type";
import { mpcValueType } from "../library/design/mpc";
import { fractionalCapabilities, fractionalValueType } from "../library/fractional/system-type";
import { intervalSystemValueType } from "../library/intervals/system-type";
import { bilinearValueType } from "../library/lifting/systems";
import { nonlinearValueType } from "../library/nonlinear/kind";
import { frequencyDataValueType, linearCapabilities, linearSystemValueType } from "../library/systems/system-type";
import { multilinearValueType } from "../library/tensors/multilinear";
import { Library } from "../runtime/library";
import { registerSystemType } from "../runtime/system-type";

// One entry per system type. A type without `capabilities` declares its own overloads of `step`, `bode` and the like.
registerSystemType({ valueType: linearSystemValueType, capabilities: linearCapabilities, rules: LINEAR_RULES });
registerSystemType({
  valueType: frequencyDataValueType,
  capabilities: { frequencyResponse: getLinearFrequencyModel },
  createCapabilityError: createFrdModelError,
});
registerSystemType({
  valueType: chaosValueType,
  capabilities: linearCapabilities,
  rules: CHAOS_RULES,
  features: chaosFeatures,
});
registerSystemType({
  valueType: fractionalValueType,
  capabilities: fractionalCapabilities,
  rules: FRACTIONAL_RULES,
  features: fractionalFeatures,
});
registerSystemType({ valueType: intervalSystemValueType, rules: INTERVAL_RULES, features: intervalFeatures });
registerSystemType({ valueType: nonlinearValueType, rules: NONLINEAR_RULES, features: nonlinearFeatures });
registerSystemType({ valueType: mpcValueType, features: mpcFeatures });
registerSystemType({ valueType: bilinearValueType, features: bilinearFeatures });
registerSystemType({ valueType: multilinearValueType, capabilities: linearCapabilities, rules: LINEAR_RULES });

export const getStandardLibrary = lazy(() => new Library(LIBRARY_PARTS));
