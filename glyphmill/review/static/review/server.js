// Requests to the review server.

export const reviewer = el("input", { id: "reviewer", size: 9, "aria-label": "Your name", title: "Edits are logged under this name" });

/**
 * @param {string} path
 * @param {object} [body] With one, the request is an edit.
 * @returns {Promise<any>}
 */
export async function call(path, body) {
  const request = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ name: reviewer.value, ...body }),
  };
  const response = await fetch(`api/${path}`, request).catch(() => {
    throw new Error("The server does not answer: nothing was saved.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
