//! Format strings that have a name.

use super::{LogFormat, Shape, variables};
use crate::formats::InputFormat;

/// The formats that the servers come with, by the names that their configurations give them.
pub(super) fn named(name: &str) -> Option<&'static str> {
    Some(match name {
        "common" => r#"%h %l %u %t "%r" %>s %b"#,
        "combined" => r#"%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i""#,
        "vhost_combined" => r#"%v:%p %h %l %u %t "%r" %>s %O "%{Referer}i" "%{User-Agent}i""#,
        "main" => r#"%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i" "%{X-Forwarded-For}i""#,
        _ => return None,
    })
}

// AWS adds fields at the end of its lines. Each log is given as the fields that all its lines have,
// and those that came later.

const ALB: [&str; 2] = [
    "$type $time_iso8601 $elb $client_ip:$client_port $target_ip:$target_port \
     $request_processing_time $target_processing_time $response_processing_time $elb_status_code \
     $target_status_code $received_bytes $sent_bytes \"$request\" \"$user_agent\" $ssl_cipher \
     $ssl_protocol",
    " $target_group_arn \"$trace_id\" \"$domain_name\" \"$chosen_cert_arn\" $matched_rule_priority \
     $request_creation_time \"$actions_executed\" \"$redirect_url\" \"$error_reason\" \
     \"$target_port_list\" \"$target_status_code_list\" \"$classification\" \
     \"$classification_reason\" $conn_trace_id \"$transformed_host\" \"$transformed_uri\" \
     \"$request_transform_status\"",
];

const ELB: [&str; 2] = [
    "$time_iso8601 $elb $client_ip:$client_port $backend_ip:$backend_port $request_processing_time \
     $backend_processing_time $response_processing_time $elb_status_code $backend_status_code \
     $received_bytes $sent_bytes \"$request\"",
    " \"$user_agent\" $ssl_cipher $ssl_protocol",
];

const NLB: [&str; 2] = [
    "$type $version $time_iso8601 $elb $listener $client_ip:$client_port \
     $destination_ip:$destination_port $connection_time $tls_handshake_time $received_bytes \
     $sent_bytes $incoming_tls_alert $chosen_cert_arn $chosen_cert_serial $tls_cipher \
     $tls_protocol_version $tls_named_group $domain_name",
    " $alpn_fe_protocol $alpn_be_protocol $alpn_client_preference_list $tls_connection_creation_time",
];

const S3: [&str; 2] = [
    "$bucket_owner $bucket [$time_local] $remote_ip $requester $request_id $operation $key \
     \"$request\" $http_status $error_code $bytes_sent $object_size $total_time $turn_around_time \
     \"$referer\" \"$user_agent\" $version_id",
    " $host_id $signature_version $cipher_suite $authentication_type $host_header $tls_version \
     $access_point_arn $acl_required",
];

impl LogFormat {
    /// The format string of one of the logs of AWS.
    pub(in crate::formats::read::lines) fn of_aws(format: InputFormat) -> Option<LogFormat> {
        let [always, later] = match format {
            InputFormat::Alb => ALB,
            InputFormat::Elb => ELB,
            InputFormat::Nlb => NLB,
            InputFormat::S3 => S3,
            _ => return None,
        };
        let mut compiled = LogFormat::compile(&[always, later].concat(), aws_shape).ok()?;
        compiled.required = compiled.fields.len() - later.matches('$').count();
        Some(compiled)
    }
}

/// No field of AWS has a space, unless it is quoted.
fn aws_shape(variable: &str) -> Shape {
    let is_time_of_day = variable.ends_with("creation_time");
    let endings = ["_time", "_port", "_status_code", "http_status", "_bytes", "_size", "_priority"];
    match variables::shape(variable) {
        Shape::Text if !is_time_of_day && endings.iter().any(|it| variable.ends_with(it)) => {
            Shape::Number
        }
        Shape::Text => Shape::Word,
        known => known,
    }
}
