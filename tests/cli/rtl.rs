//! RTL on the command line, and a Yosys that is missing, fails or is killed.

use std::os::unix::fs::PermissionsExt;

use crate::support::command;

const COUNTER: &str = "module t(input clk, output [1:0] y);
    reg [1:0] low = 0;
    reg high = 0;
    always @(posedge clk) {high, low} <= {high, low} + 3'd1;
    assign y = low ^ {2{high}};
endmodule";

#[test]
fn what_became_of_yosys_is_told() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.v"), COUNTER).unwrap();
    let error = |yosys: &str| {
        let mut command = command();
        command.current_dir(&folder).args(["info", "t.v"]).env("PATH", folder.path()).env("ERRPROP_YOSYS", yosys);
        let output = command.output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(error("").contains("t.v:4:") && error("").contains("errprop[rtl]"));
    assert!(error("./absent").contains("cannot be started"));
    for (name, script, cause) in [
        ("fails", "echo no licence >&2; exit 3", "failed with status 3: no licence"),
        ("dies", "kill -9 $$", "was killed"),
        ("idles", "exit 0", "without writing the design"),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, format!("#!/bin/sh\n{script}\n")).unwrap();
        std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
        let error = error(path.to_str().unwrap());
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn sites_have_their_source_lines_in_rtl_and_in_its_json() {
    if std::process::Command::new("yosys").arg("-V").output().is_err() && std::env::var_os("CI").is_none() {
        return eprintln!("skipping: it needs yosys");
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.v"), COUNTER).unwrap();
    std::fs::write(folder.path().join("files.f"), "t.v\n").unwrap();
    let run = |line: &str| {
        let output = command().current_dir(&folder).args(line.split(' ')).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    run("convert -f files.f -o t.json");
    for design in ["t.v", "t.json"] {
        let groups = run(&format!("predict {design} --sites flip-flops --group-by source --format csv"));
        assert!(groups.contains("\nt.v:2,2,") && groups.contains("\nt.v:3,1,"), "{groups}");
        let json = run(&format!("campaign {design} --cycles 9 --sites flip-flops --format json"));
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        let high = json["rows"].as_array().unwrap().iter().find(|row| row["site"] == "high").unwrap();
        assert_eq!(high["source"], "t.v:3");
    }
}
