// The instructor acts on the simulated world at once: no id, and no second step.

import { commandButton, give } from "../pages/commands.js";

const AT_ONCE = { quietly: true, withId: false };

export const act = (action) => give(action, AT_ONCE);
export const actionButton = (label, action, options) => commandButton(label, action, { ...AT_ONCE, ...options });
