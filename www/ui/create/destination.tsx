import { serverCredentialsFor } from "../../lib/device.js";
import { type Place, urlInBrowser, urlOfAddress, urlOnServer } from "../../lib/place.js";
import {
  CredentialFields,
  credentialsOf,
  NO_CREDENTIALS,
  type TypedCredentials,
} from "../parts/credentials.js";
import { Choice, TextField } from "../parts/fields.js";

export interface Destination {
  kind: "server" | "browser" | "s3";
  address: string;
  credentials: TypedCredentials;
}

const KINDS = [
  { value: "server", label: "This server", hint: "Share it with a link, and edit it together." },
  { value: "browser", label: "This browser", hint: "Needs no host. Publish it later as a site." },
  { value: "s3", label: "An S3 store", hint: "Amazon S3, Cloudflare R2, MinIO and the like." },
] as const;

const mayUseServer = () => serverCredentialsFor(location.origin) !== undefined;

export function firstDestination(): Destination {
  return { kind: mayUseServer() ? "server" : "browser", address: "", credentials: NO_CREDENTIALS };
}

export function placeOf({ kind, address, credentials }: Destination, title: string): Place {
  if (kind === "browser") return { url: urlInBrowser(title), credentials: undefined };
  if (kind === "s3")
    return { url: urlOfAddress(address.trim()), credentials: credentialsOf(credentials) };
  const url = urlOnServer(title);
  return { url, credentials: serverCredentialsFor(url) };
}

interface DestinationFieldsProps {
  value: Destination;
  title: string;
  onChange: (value: Destination) => void;
}

function describe({ kind }: Destination, title: string): string {
  if (kind === "server") return `Kept on this server, at ${urlOnServer(title)}`;
  return kind === "s3" ? "Kept in an S3 store" : "Kept in this browser, until you publish it";
}

export function DestinationFields({ value, title, onChange }: DestinationFieldsProps) {
  return (
    <details class="destination">
      <summary>
        <span class="hint">{describe(value, title)}.</span> Change where it is kept
      </summary>
      <Choice
        legend="Where to keep it"
        options={KINDS.filter((kind) => kind.value !== "server" || mayUseServer())}
        value={value.kind}
        onChange={(kind) => onChange({ ...value, kind })}
      />
      {!mayUseServer() && (
        <p class="hint">
          To keep it on this server, open this page by the link that <code>npm start</code> prints.
        </p>
      )}
      {value.kind === "s3" && (
        <>
          <TextField
            label="Address"
            required
            placeholder="https://my-bucket.s3.eu-west-1.amazonaws.com/my-table"
            value={value.address}
            onChange={(address) => onChange({ ...value, address })}
            hint={`A folder of its own in an S3 bucket whose CORS rules allow ${location.origin}`}
          />
          <CredentialFields
            required
            value={value.credentials}
            onChange={(credentials) => onChange({ ...value, credentials })}
          />
        </>
      )}
    </details>
  );
}
