import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DeleteObjectsCommand, GetObjectCommand, PutObjectCommand, S3Client, paginateListObjectsV2 } from "@aws-sdk/client-s3";
import { needs, run, scrubbedEnv } from "../support/index.mjs";
import { fileNames, writeFolder } from "./folders.mjs";

export function sdkClient({ url, accessKeyId, secretAccessKey }, options = {}) {
  const credentials = { accessKeyId, secretAccessKey };
  return new S3Client({ endpoint: url, region: "us-east-1", forcePathStyle: true, credentials, ...options });
}

const output = async (program, args, env) => (await run(program, args, { env: scrubbedEnv(env), check: true })).stdout;

function awsCommand(program, server) {
  const aws = (...args) => output(program, ["--endpoint-url", server.url, ...args], server.awsEnv);
  return {
    upload: (dir, prefix) => aws("s3", "sync", dir, `s3://veil/${prefix}`),
    async list(prefix) {
      const listing = await aws("s3api", "list-objects-v2", "--bucket", "veil", "--prefix", `${prefix}/`, "--page-size", "7");
      return (JSON.parse(listing || "{}").Contents ?? []).map(({ Key }) => Key.slice(prefix.length + 1));
    },
    async download(prefix) {
      const dir = writeFolder({});
      await aws("s3", "sync", "--exact-timestamps", `s3://veil/${prefix}`, dir);
      return dir;
    },
    remove: (prefix) => aws("s3", "rm", "--recursive", `s3://veil/${prefix}`),
  };
}

function rcloneCommand(program, server) {
  const env = {
    RCLONE_S3_PROVIDER: "Other",
    RCLONE_S3_ENDPOINT: server.url,
    RCLONE_S3_ACCESS_KEY_ID: server.accessKeyId,
    RCLONE_S3_SECRET_ACCESS_KEY: server.secretAccessKey,
  };
  const rclone = (...args) => output(program, [...args, "--retries=1", "--s3-upload-cutoff=5M", "--s3-list-chunk=7"], env);
  return {
    upload: (dir, prefix) => rclone("sync", dir, `:s3:veil/${prefix}`),
    list: async (prefix) => (await rclone("lsf", "-R", "--files-only", `:s3:veil/${prefix}`)).split("\n").filter(Boolean).sort(),
    async download(prefix) {
      const dir = writeFolder({});
      await rclone("sync", `:s3:veil/${prefix}`, dir);
      return dir;
    },
    remove: (prefix) => rclone("delete", `:s3:veil/${prefix}`),
  };
}

function sdk(server) {
  const client = sdkClient(server);
  const object = (prefix, name) => ({ Bucket: "veil", Key: `${prefix}/${name}` });
  async function list(prefix) {
    const names = [];
    for await (const page of paginateListObjectsV2({ client, pageSize: 7 }, { Bucket: "veil", Prefix: `${prefix}/` })) {
      names.push(...(page.Contents ?? []).map(({ Key }) => Key.slice(prefix.length + 1)));
    }
    return names;
  }
  return {
    list,
    async upload(dir, prefix) {
      for (const name of fileNames(dir)) {
        await client.send(new PutObjectCommand({ ...object(prefix, name), Body: readFileSync(join(dir, name)) }));
      }
    },
    async download(prefix) {
      const files = {};
      for (const name of await list(prefix)) {
        const { Body } = await client.send(new GetObjectCommand(object(prefix, name)));
        files[name] = await Body.transformToByteArray();
      }
      return writeFolder(files);
    },
    async remove(prefix) {
      const Objects = (await list(prefix)).map((name) => ({ Key: `${prefix}/${name}` }));
      await client.send(new DeleteObjectsCommand({ Bucket: "veil", Delete: { Objects } }));
    },
  };
}

const [aws, rclone] = [await needs("aws"), await needs("rclone")];

/** `connect(server)` gives `{ upload(dir, prefix), list(prefix), download(prefix), remove(prefix) }`. */
export const CLIENTS = [
  { name: "aws", skip: aws.skip, connect: (server) => awsCommand(aws.path, server) },
  { name: "rclone", skip: rclone.skip, connect: (server) => rcloneCommand(rclone.path, server) },
  { name: "@aws-sdk/client-s3", skip: false, connect: sdk },
];
