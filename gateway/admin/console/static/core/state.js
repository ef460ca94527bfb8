// What every page may need to know, and how it asks for an update.

export const state = {
  operator: null, // The answer of /whoami.
  status: null, // The answer of /status.
};

export const mayAct = () => state.operator?.rights === "full";

export const updates = new EventTarget();

/** Ask the exchange again now, as after an action. */
export const refresh = () => updates.dispatchEvent(new Event("refresh"));
