import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { repoRoot, tempDir } from "../files.mjs";
import { listen } from "../http.mjs";
import { needs } from "../needs.mjs";
import { startProcess } from "../process.mjs";

/** The `server` block that docs/hosting.md tells users to copy. */
export function nginxRecipe() {
  return /```nginx\n(.*?)```/s.exec(readFileSync(join(repoRoot, "docs/hosting.md"), "utf8"))[1];
}

const CORS = "add_header Access-Control-Allow-Origin * always;";
const STYLES = {
  /** Sends no CORS headers. */
  plain: "",
  /** Compresses everything. */
  gzip: `gzip on; gzip_types *; gzip_min_length 1; ${CORS}`,
  /** Answers for a missing file with `/index.html`, and applies Range to that. */
  singlePage: `location / { try_files $uri /index.html; } ${CORS}`,
  /** Accepts any PUT, whatever its preconditions. */
  webdav: "dav_methods PUT DELETE; create_full_put_path on; client_max_body_size 0;",
};

/** Serves `dir` with nginx, in one of the styles above or by the recipe. Skip with `needs("nginx")`. */
export async function startNginx(dir, style = "recipe") {
  const { path } = await needs("nginx");
  const home = tempDir();
  const site = style === "recipe" ? nginxRecipe() : `server { listen 80; root /srv/veil; ${STYLES[style]} }`;
  if (!site.includes("listen 80;")) throw new Error("the recipe's port cannot be replaced");
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${home}/${kind};`);

  // nginx cannot pick a port, and another test may take the one that was free.
  for (let tries = 5; ; tries--) {
    const { url, port, stop } = await listen(() => {});
    stop();
    writeFileSync(
      join(home, "nginx.conf"),
      `daemon off; master_process off; pid ${home}/pid; error_log stderr notice; events {}
      http {
        access_log off; types { text/html html; } default_type application/octet-stream; ${scratch.join(" ")}
        ${site.replace("listen 80;", `listen 127.0.0.1:${port};`).replace("/srv/veil", dir)}
      }`,
    );
    try {
      const args = ["-e", "stderr", "-p", home, "-c", "nginx.conf"];
      const nginx = await startProcess(path, args, { ready: /using the .* event method/ });
      return { url, port, stop: () => nginx.stop() };
    } catch (error) {
      if (tries === 0 || !error.message.includes("already in use")) throw error;
    }
  }
}
