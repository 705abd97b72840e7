import { Failure } from "../lib/failure.js";
import { serverCredentialsFor } from "../lib/device.js";
import { type Place, urlOfAddress, urlOfName } from "../lib/place.js";
import { Choice, TextField } from "./controls.js";
import {
  CredentialFields,
  credentialsOf,
  NO_CREDENTIALS,
  type TypedCredentials,
} from "./credentials.js";
import { Note } from "./feedback.js";

export interface Destination {
  kind: "server" | "s3" | "zip";
  /** Until one is typed, it follows the file's. */
  name: string | undefined;
  address: string;
  credentials: TypedCredentials;
}

const KINDS = [
  { value: "server", label: "This server", hint: "Where this page comes from." },
  { value: "s3", label: "An S3 store", hint: "Amazon S3, Cloudflare R2, MinIO and the like." },
  {
    value: "zip",
    label: "A static site",
    hint: "A zip with a read-only search page, for any web host.",
  },
] as const;

export function firstDestination(): Destination {
  const kind = serverCredentialsFor(location.origin) ? "server" : "zip";
  return { kind, name: undefined, address: "", credentials: NO_CREDENTIALS };
}

export function placeOf({ kind, address, credentials }: Destination, name: string): Place {
  if (kind === "s3")
    return { url: urlOfAddress(address.trim()), credentials: credentialsOf(credentials) };
  const url = urlOfName(name.trim());
  const own = serverCredentialsFor(url);
  if (!own)
    throw new Failure(
      "DENIED",
      "this browser has no credentials for the server: open the link that `npm start` prints",
    );
  return { url, credentials: own };
}

interface DestinationFieldsProps {
  value: Destination;
  name: string;
  onChange: (value: Destination) => void;
}

export function DestinationFields({ value, name, onChange }: DestinationFieldsProps) {
  return (
    <div class="stack">
      <Choice
        legend="Where to keep it"
        options={KINDS}
        value={value.kind}
        onChange={(kind) => onChange({ ...value, kind })}
      />
      {value.kind === "server" && (
        <TextField
          label="Name"
          required
          value={name}
          onChange={(typed) => onChange({ ...value, name: typed })}
          hint={`The name is not secret. The address will be ${location.origin}/veil/${name}`}
        />
      )}
      {value.kind === "server" && !serverCredentialsFor(location.origin) && (
        <Note tone="caution">
          <p>
            This browser may not write to the server yet. Open the link that <code>npm start</code>{" "}
            prints, or choose “An S3 store” and type the server’s address and credentials.
          </p>
        </Note>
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
    </div>
  );
}
