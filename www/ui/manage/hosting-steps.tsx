/** How to put a site's zip on each host. */
import { useState } from "preact/hooks";
import { formatNumber } from "../../lib/format.js";
import type { Site } from "../../worker/sites.js";
import { Note } from "../parts/feedback.js";

const CLOUDFLARE_DROP_FILES = 1000;
const GITHUB_UPLOAD_FILES = 100;

function stepsFor({ fileCount, needsRanges }: Site) {
  const count = `This site has ${formatNumber(fileCount)} files`;
  const tooLarge =
    needsRanges && "This site is too large for this host to serve well. Choose Netlify or S3.";
  return {
    Netlify: {
      steps: [
        "Unzip the download.",
        "Log in to Netlify, go to app.netlify.com/drop, and drag the unzipped folder onto the page.",
        "Netlify shows the site’s address.",
      ],
      update: "To update it, drag the new folder onto the site’s Deploys page.",
      caution: false,
    },
    "Cloudflare Pages": {
      steps: [
        "In Cloudflare’s dashboard, open Workers & Pages and create a Pages project by direct upload.",
        "Name the project, drag the zip in, and deploy.",
        "The site is at the project’s pages.dev address.",
      ],
      update: "To update it, create a new deployment of that project with the new zip.",
      caution:
        tooLarge ||
        (fileCount > CLOUDFLARE_DROP_FILES &&
          `${count}, too many to drag in. Unzip it, and run “npx wrangler pages deploy” on the folder.`),
    },
    "GitHub Pages": {
      steps: [
        "Unzip the download, and add all that it holds to a GitHub repository.",
        "In the repository’s Settings, open Pages and choose to deploy from that branch.",
        "After a minute, that page shows the site’s address.",
      ],
      update:
        "To update it, replace the files. Git keeps the old ones, which people you have removed can still open.",
      caution:
        tooLarge ||
        (fileCount > GITHUB_UPLOAD_FILES &&
          `${count}, too many for GitHub’s upload page. Use GitHub Desktop or git.`),
    },
    S3: {
      steps: [
        "Unzip the download.",
        "Upload all that it holds to a folder of an S3 bucket, with “aws s3 sync” or the console.",
        "Let everyone read that folder, and visit its index.html over https.",
      ],
      update:
        "To update it, upload the new files over the old, then delete the folders that the new zip lacks.",
      caution: false,
    },
  };
}

export function HostingSteps({ site }: { site: Site }) {
  const hosts = stepsFor(site);
  const [host, setHost] = useState<keyof typeof hosts>("Netlify");
  const { steps, update, caution } = hosts[host];
  return (
    <>
      <div class="tabs" role="group" aria-label="Host">
        {Object.keys(hosts).map((name) => (
          <button
            type="button"
            key={name}
            aria-pressed={name === host}
            onClick={() => setHost(name as typeof host)}
          >
            {name}
          </button>
        ))}
      </div>
      <div class="stack" aria-live="polite">
        {caution && <Note tone="caution">{caution}</Note>}
        <ol class="steps">
          {steps.map((step) => (
            <li key={step}>{step}</li>
          ))}
        </ol>
        <p class="hint">{update}</p>
      </div>
    </>
  );
}
