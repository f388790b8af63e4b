// Calls to the daemon that served this page.

// Behind a proxy, several daemons may share one origin.
const TOKEN_KEY = `ratewise-token ${location.pathname}`;

export class ServiceError extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN_KEY);

async function post(path, request) {
  const headers = { "Content-Type": "application/json" };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`;
  let response, body;
  try {
    const signal = AbortSignal.timeout(30_000);
    response = await fetch(path, { method: "POST", headers, body: JSON.stringify(request), signal });
    body = await response.json();
  } catch {
    throw new ServiceError("UNAVAILABLE", "the service does not answer");
  }
  // A proxy's own refusal may be JSON too.
  if (!response.ok) throw new ServiceError(body?.code, body?.message ?? `HTTP status ${response.status}`);
  return body;
}

export const call = (method, request) => post(`ratewise.v1.RateService/${method}`, request);
export const summary = (experiment) => post("dashboard/summary", { experiment });
