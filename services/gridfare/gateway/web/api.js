// Requests to the gateway, with the API key. Paths are relative, so a proxy may add a prefix.

const KEY = "gridfare.key";

export const key = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  forget: () => sessionStorage.removeItem(KEY),
};

/** The gateway's problem document. The status is 0 where no answer came. */
export class Problem extends Error {
  constructor({ detail, status = 0, findings = [] }) {
    super(detail);
    Object.assign(this, { status, findings });
  }

  get mayPass() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

/** The response, if it is a success. A key that is refused raises `keyrefused` on the window. */
export async function request(path, { apiKey, headers, ...options } = {}) {
  const sent = apiKey ?? key.get();
  let response;
  try {
    response = await fetch(path, {
      ...options,
      headers: { ...headers, ...(sent && { "X-API-Key": sent }) },
    });
  } catch (error) {
    if (options.signal?.aborted) throw error;
    throw new Problem({ detail: "The gateway does not answer. Check that it is running." });
  }
  if (response.ok) return response;
  const { status } = response;
  if (status === 401 && !apiKey) dispatchEvent(new Event("keyrefused"));
  const { detail, findings } = await response.json().catch(() => ({}));
  throw new Problem({ status, findings, detail: detail || `The gateway answered ${status}.` });
}

export const json = async (path, options) => (await request(path, options)).json();

export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;
