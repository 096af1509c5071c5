import * as z from "zod";

const text = (description: string): z.ZodDefault<z.ZodString> => z.string().default("").describe(description);

export const schema = z.strictObject({
  region: text("The region to sign for. Unset, it is read from an AWS endpoint's host name."),
  service: text("The service to sign for, such as `aps`. Unset, it is read from an AWS endpoint's host name."),
  assume_role: z
    .strictObject({
      arn: text("The role whose credentials sign requests."),
      session_name: text("The name of the role session."),
      sts_region: text("The region of the STS endpoint. Unset, it is `region`."),
      external_id: text("The external id that the role's trust policy asks for."),
      web_identity_token_file: text("A file with an OIDC token to exchange for the role."),
    })
    .refine((role) => role.arn !== "" || (role.web_identity_token_file === "" && role.external_id === ""), {
      path: ["arn"],
      message: "is needed to assume a role",
    })
    .prefault({})
    .describe("Sign with a role instead of the AWS SDK's default credentials."),
});

export type Sigv4Config = z.output<typeof schema>;
