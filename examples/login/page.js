// Shows the QR code, and asks this app's server until someone has logged in.

const part = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(path: string) => Promise<any>} */
async function post(path) {
  const response = await fetch(path, { method: "POST" });
  if (!response.ok) throw new Error("The resolver cannot be reached. Try again.");
  return response.json();
}

/** @param {{account: string, name: string}} person */
function greet({ account, name }) {
  part("heading").textContent = `Hello, ${name}`;
  part("status").textContent = `Your account is ${account}`;
  part("start").hidden = true;
}

async function logIn() {
  const { url, qr, testWallet } = await post("/login");
  part("qr").setAttribute("src", `data:image/svg+xml,${encodeURIComponent(qr)}`);
  part("link").setAttribute("href", url);
  part("test-wallet").setAttribute("href", testWallet ?? "");
  part("test-wallet").hidden = !testWallet;
  part("login").hidden = false;
  for (;;) {
    const { person, isPending, refusal } = await post("/check");
    if (person) return greet(person);
    if (!isPending) throw new Error("The login has expired. Try again.");
    part("status").textContent = refusal
      ? `The last reply was refused: ${refusal}`
      : "Waiting for the wallet…";
    await new Promise((resolve) => setTimeout(resolve, 2000));
  }
}

part("start").addEventListener("click", async () => {
  part("start").hidden = true;
  await logIn().catch((error) => {
    part("status").textContent = error.message;
    part("start").hidden = false;
  });
  part("login").hidden = true;
});

const { person } = await post("/check");
if (person) greet(person);
