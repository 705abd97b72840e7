import { Failure } from "../../lib/failure.js";
import type { Credentials } from "../../lib/place.js";
import { TextField } from "./fields.js";

export type TypedCredentials = Required<Credentials>;

export const NO_CREDENTIALS: TypedCredentials = {
  accessKeyId: "",
  secretAccessKey: "",
  sessionToken: "",
  region: "",
};

/** `undefined` if none were typed. */
export function credentialsOf(typed: TypedCredentials): Credentials | undefined {
  const filled = Object.entries(typed)
    .map(([name, text]) => [name, text.trim()])
    .filter(([, text]) => text);
  const credentials: Partial<Credentials> = Object.fromEntries(filled);
  const { accessKeyId, secretAccessKey } = credentials;
  if (accessKeyId && secretAccessKey) return { ...credentials, accessKeyId, secretAccessKey };
  if (accessKeyId || secretAccessKey)
    throw new Failure("BAD_INPUT", "give both the access key ID and the secret access key");
  return undefined;
}

interface CredentialFieldsProps {
  value: TypedCredentials;
  onChange: (value: TypedCredentials) => void;
  required?: boolean;
}

export function CredentialFields({ value, onChange, required = false }: CredentialFieldsProps) {
  const bind = (name: keyof TypedCredentials) => ({
    value: value[name],
    onChange: (text: string) => onChange({ ...value, [name]: text }),
  });
  return (
    <div class="fields halves">
      <TextField label="Access key ID" required={required} {...bind("accessKeyId")} />
      <TextField
        label="Secret access key"
        kind="secret"
        required={required}
        {...bind("secretAccessKey")}
      />
      <TextField label="Region (optional)" {...bind("region")} />
      <TextField label="Session token (optional)" kind="secret" {...bind("sessionToken")} />
    </div>
  );
}
